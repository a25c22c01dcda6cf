import functools
import os
from types import SimpleNamespace

import llvmlite.binding as llvm
import numba
import pytest
from numba.core.codegen import JITCPUCodegen

from kbench.kernels import cache, compiler
from kbench.support.folders import folder_of_version


@pytest.fixture
def folder_on(tmp_path, monkeypatch):
    """Where a new process would cache, on this processor and with these settings of Numba's."""
    monkeypatch.setenv("KBENCH_CACHE", str(tmp_path))

    def folder_on(name="haswell", avx2=True, **settings):
        used = []
        with monkeypatch.context() as patch:
            patch.setattr(cache, "_folder", functools.cache(cache._folder.__wrapped__))
            patch.setattr(llvm, "get_host_cpu_name", lambda: name)
            patch.setattr(llvm, "get_host_cpu_features", lambda: llvm.targets.FeatureMap(sse2=True, avx2=avx2))
            for setting, value in ({"CPU_NAME": None, "CPU_FEATURES": None, "ENABLE_AVX": 1} | settings).items():
                patch.setattr(numba.config, setting, value)
            target = SimpleNamespace(codegen=lambda: JITCPUCodegen("mock"))
            patch.setattr(cache, "enable_caching", lambda dispatcher: used.append(numba.config.CACHE_DIR))
            cache.enable_cache(SimpleNamespace(targetctx=target))
        return used[0]

    return folder_on


def test_each_kind_of_processor_has_its_own_folder(folder_on):
    others = [{"name": "znver2"}, {"avx2": False}, {"CPU_NAME": "x86-64"}, {"CPU_FEATURES": "+sse2"}]
    assert len({folder_on(**other) for other in [{}, *others]}) == 5
    assert folder_on(ENABLE_AVX=0) == folder_on(avx2=False)


def test_processors_that_are_compiled_for_alike_share_a_folder(folder_on):
    portable = {"CPU_NAME": "generic", "CPU_FEATURES": ""}
    assert folder_on(**portable) == folder_on("znver2", avx2=False, **portable)


def test_bounds_checks_have_their_own_folder(folder_on):
    assert folder_on(BOUNDSCHECK=1) != folder_on(BOUNDSCHECK=None)


def test_nothing_is_cached_once_a_module_of_another_version_has_been_imported(folder_on, monkeypatch):
    monkeypatch.setattr(cache, "_compared", set())
    monkeypatch.setattr(cache, "_upgraded", [])
    assert folder_on()
    cache._compared.clear()
    monkeypatch.setitem(cache.package_sources(), "kbench/kernels/rows.py", b"as it was")
    with pytest.raises(IndexError):
        folder_on()


def test_the_cache_of_a_version_that_is_long_unused_is_removed(tmp_path, monkeypatch):
    monkeypatch.setenv("KBENCH_CACHE", str(tmp_path))
    old, recent = (folder_of_version("digests", version) for version in ("old", "recent"))
    os.utime(old, (0, 0))
    assert folder_of_version("digests", "new").is_dir() and recent.is_dir() and not old.exists()


def test_a_numba_without_a_private_option_is_named(monkeypatch):
    monkeypatch.setattr(compiler, "PRIVATE_OPTIONS", ("_nrt", "_gone"))
    with pytest.raises(ImportError, match="needs Numba's `_gone`"):
        compiler.require_private_options()
