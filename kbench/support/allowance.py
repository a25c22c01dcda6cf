"""The share of the machine that this job is given, by its cgroups, by SLURM and by `ulimit`. No limit is infinity."""

import math
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

PROCESS = Path("/proc/self")
USUAL_MOUNT = Path("/sys/fs/cgroup")


def _text(file: Path) -> str:
    try:
        return os.fsdecode(file.read_bytes())
    except OSError:
        return ""


def _limit(text: str) -> float:
    """No limit is written as `max`, -1, 0 or nothing."""
    return (int(text) or math.inf) if text.strip().isdecimal() else math.inf


def _unescaped(field: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), field)


def _cgroups(controller: str) -> Iterator[Path]:
    """The folders of this process's cgroups and their ancestors, in version 1 and 2."""
    groups = {
        name: PurePosixPath(path)
        for names, path in re.findall(r"^\d+:([^:\n]*):(.*)$", _text(PROCESS / "cgroup"), re.M)
        for name in names.split(",")
    }
    mounts = re.findall(r"^(?:\S+ ){3}(\S+) (\S+) .* - (cgroup2?) \S* (\S+)$", _text(PROCESS / "mountinfo"), re.M)
    if not mounts:
        yield from (USUAL_MOUNT, USUAL_MOUNT / controller)
    for root, place, kind, options in mounts:
        if kind == "cgroup" and controller not in options.split(","):
            continue
        group, root, top = groups.get(controller if kind == "cgroup" else ""), _unescaped(root), Path(_unescaped(place))
        # A container is shown only its own branch of the tree.
        parts = group.relative_to(root).parts if group and group.is_relative_to(root) else ()
        yield from (top.joinpath(*parts[:depth]) for depth in range(len(parts) + 1))


def _slurm(name: str) -> float:
    return _limit(os.environ.get(f"SLURM_{name}", ""))


def _slurm_memory() -> float:
    per_node = _slurm("MEM_PER_NODE")
    return 2**20 * (per_node if per_node < math.inf else _slurm("MEM_PER_CPU") * _slurm("CPUS_ON_NODE"))


def _memory_limit(group: Path) -> float:
    return min(_limit(_text(group / name)) for name in ("memory.max", "memory.limit_in_bytes"))


def _memory_held(group: Path) -> int:
    """Cached files count as used, but give way."""
    counts = {name: int(size) for name, size in re.findall(r"^(\w+) (\d+)$", _text(group / "memory.stat"), re.M)}
    cached = sum(counts.get(f"total_{name}", counts.get(name, 0)) for name in ("active_file", "inactive_file"))
    used = (_text(group / "memory.current") or _text(group / "memory.usage_in_bytes")).strip()
    return max(0, int(used) - cached) if used.isdecimal() else 0


def job_memory() -> float:
    """Bytes, for all of the job's processes together."""
    return min([_slurm_memory(), *map(_memory_limit, _cgroups("memory"))])


def job_memory_left() -> float:
    return max(0, min([_slurm_memory(), *(_memory_limit(group) - _memory_held(group) for group in _cgroups("memory"))]))


def process_memory() -> float:
    """Bytes of address space, for each process alone."""
    if sys.platform == "win32":
        return math.inf
    import resource

    limits = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return min((limit for limit in limits if limit != resource.RLIM_INFINITY), default=math.inf)


def _quota(group: Path) -> float:
    words = (
        _text(group / "cpu.max") or f"{_text(group / 'cpu.cfs_quota_us')} {_text(group / 'cpu.cfs_period_us')}"
    ).split()
    quota, period = map(_limit, words) if len(words) == 2 else (math.inf, math.inf)
    return quota / period if period < math.inf else math.inf


def job_cores() -> float:
    per_task = _slurm("CPUS_PER_TASK")
    return min([per_task if per_task < math.inf else _slurm("CPUS_ON_NODE"), *map(_quota, _cgroups("cpu"))])
