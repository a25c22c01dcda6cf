import errno
import math
import sys

import pytest
from processes import started

from kbench.advice import suggestions
from kbench.cli import shortage
from kbench.formats.stored import damage_reported

UNMAPPED = ImportError("libblas.so: failed to map segment from shared object")


@pytest.fixture
def inspect_fails(monkeypatch):
    def inspect_fails(error, ulimit=math.inf, in_reader=False):
        def advise(*_):
            if not in_reader:
                raise error
            with damage_reported("A.mat", "MATLAB"):
                raise error

        monkeypatch.setattr(suggestions, "advise", advise)
        monkeypatch.setattr(shortage, "process_memory", lambda: ulimit)
        monkeypatch.setattr(shortage, "settle_blas", lambda: None)

    return inspect_fails


@pytest.mark.parametrize("in_reader", [False, True])
@pytest.mark.parametrize(
    ("error", "ulimit"), [(MemoryError(), math.inf), (OSError(errno.ENOMEM, ""), math.inf), (UNMAPPED, 1e9)]
)
def test_a_shortage_of_memory_is_a_message(error, ulimit, in_reader, inspect_fails, cli):
    inspect_fails(error, ulimit, in_reader)
    assert cli("inspect", "A.mat", code=2).output.startswith("kbench ran out of memory; ")


@pytest.mark.parametrize(("error", "ulimit"), [(UNMAPPED, math.inf), (KeyError("a bug"), 1e9)])
def test_other_faults_are_not_blamed_on_memory(error, ulimit, inspect_fails, cli):
    inspect_fails(error, ulimit)
    with pytest.raises(type(error)):
        cli("inspect", "A.mat")


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce the limit")
def test_a_command_under_a_real_ulimit(here):
    script = (
        "import resource; resource.setrlimit(resource.RLIMIT_AS, (10**8, 10**8))\n"
        "from kbench.cli import main; main(['inspect', 'A.npy'])"
    )
    with started("-c", script) as process:
        assert process.stdout.read().startswith("kbench ran out of memory; ulimit allows a process 0.1 GB.")
        assert process.wait(60) == 2


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce the limit")
def test_blas_has_its_buffers_before_memory_runs_short(here):
    script = (
        "import resource, psutil; resource.setrlimit(resource.RLIMIT_AS, (2**36, 2**36))\n"
        "from kbench.cli.shortage import settle_blas; settle_blas()\n"
        "import numpy, scipy.linalg; A = numpy.random.rand(300, 300)\n"
        "resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 2**24, 2**36))\n"
        "scipy.linalg.svdvals(A @ A)"
    )
    with started("-c", script) as process:
        assert process.wait(60) == 0, process.stdout.read()
