import os
import resource
from types import SimpleNamespace

import psutil
import pytest

from kbench.runner.environment import usable_cores
from kbench.runner.pool import workers_that_fit
from kbench.support import allowance, memory

GB = 10**9
MACHINE = (64 * GB, 60 * GB, 32)


@pytest.fixture(autouse=True)
def machine(here, monkeypatch):
    monkeypatch.setattr(allowance, "PROCESS", here / "proc")
    monkeypatch.setattr(allowance, "USUAL_MOUNT", here / "usual")
    monkeypatch.setattr(memory, "_tightest_limit", memory._tightest_limit.__wrapped__)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=64 * GB, available=60 * GB))
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(32))
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (resource.RLIM_INFINITY,) * 2)
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)


def granted():
    return memory.total_memory(), memory.available_memory(), usable_cores()


def test_an_ancestor_limits_a_job_in_cgroup_version_2(write, here):
    write("proc/cgroup", "0::/slurm/job:1/step\n")
    write("proc/mountinfo", f"30 23 0:26 / {here}/c\\040g rw shared:4 - cgroup2 cgroup2 rw\n")
    write("c g/slurm/job:1/step/memory.max", "max\n")
    write("c g/slurm/job:1/step/cpu.max", "max 100000\n")
    write("c g/slurm/other/memory.max", f"{GB}\n")
    assert granted() == MACHINE
    write("c g/slurm/job:1/memory.max", f"{4 * GB}\n")
    write("c g/slurm/job:1/memory.current", f"{3 * GB}\n")
    write("c g/slurm/job:1/memory.stat", f"anon {GB}\nactive_file {GB}\ninactive_file {GB}\n")
    write("c g/slurm/cpu.max", "250000 100000\n")
    assert granted() == (4 * GB, 3 * GB, 2)
    with pytest.raises(ValueError, match="needs about 5 GB; this job or container is limited to 4 GB"):
        memory.require_memory(5 * GB, "it")


@pytest.mark.parametrize(("root", "job"), [("/", "box/job"), ("/box", "job"), ("/box/job", "."), ("/elsewhere", ".")])
def test_cgroup_version_1_is_found_wherever_it_is_mounted(root, job, write, here):
    write("proc/cgroup", "4:memory:/box/job\n3:cpuset:/\n2:cpu,cpuacct:/box/job\n0::/\n")
    mounts = [f"3 2 0:1 {root} {here}/{name} rw - cgroup cgroup rw,{name}\n" for name in ("memory", "cpu,cpuacct")]
    write("proc/mountinfo", "".join(mounts))
    write("memory/memory.limit_in_bytes", "9223372036854771712\n")
    write(f"cpu,cpuacct/{job}/cpu.cfs_quota_us", "-1\n")
    write(f"cpu,cpuacct/{job}/cpu.cfs_period_us", "100000\n")
    assert granted() == MACHINE
    write(f"memory/{job}/memory.limit_in_bytes", f"{4 * GB}\n")
    write(f"memory/{job}/memory.usage_in_bytes", f"{3 * GB}\n")
    write(f"memory/{job}/memory.stat", f"inactive_file 0\ntotal_inactive_file {GB}\n")
    write(f"cpu,cpuacct/{job}/cpu.cfs_quota_us", "50000\n")
    assert granted() == (4 * GB, 2 * GB, 1)


def test_without_a_list_of_mounts_the_usual_place_is_read(write):
    write("usual/memory.max", f"{GB}\n")
    assert granted() == (GB, GB, 32)


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({"MEM_PER_NODE": "2048", "CPUS_PER_TASK": "4", "CPUS_ON_NODE": "8"}, (2**31, 2**31, 4)),
        ({"MEM_PER_CPU": "256", "CPUS_ON_NODE": "8"}, (2**31, 2**31, 8)),
        ({"MEM_PER_NODE": "0", "CPUS_PER_TASK": "many", "CPUS_ON_NODE": "128"}, MACHINE),
    ],
)
def test_slurms_variables_are_limits(variables, expected, monkeypatch):
    for name, value in variables.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    assert granted() == expected


def test_ulimit_bounds_a_problem_but_not_the_count_of_workers(monkeypatch):
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (GB if kind == resource.RLIMIT_AS else -1, -1))
    with pytest.raises(ValueError, match="ulimit allows a process 1 GB"):
        memory.require_memory(2 * GB, "it")
    assert workers_that_fit(8, 0) == 8
