import contextlib
import errno
import fcntl
import os
import shutil
import sqlite3
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace

import psutil
import pytest
from processes import query

from kbench.store import database
from kbench.store.database import Store, exclusive
from kbench.store.mounts import is_on_network
from kbench.store.outcome import Outcome
from kbench.support.text import FileError

CONNECT = sqlite3.connect


def mount(monkeypatch, *mounts):
    listed = [SimpleNamespace(mountpoint=str(place), fstype=kind, opts="rw") for place, kind in mounts]
    monkeypatch.setattr(psutil, "disk_partitions", lambda all: listed)


def add(store, repetition):
    store.add(Outcome("task", repetition, 0, "converged"), "{}")


def journal(store):
    return store.query("PRAGMA journal_mode")[0][0]


def failure(name):
    error = sqlite3.OperationalError("disk I/O error")
    error.sqlite_errorname, error.sqlite_errorcode = name, getattr(sqlite3, name)
    return error


@pytest.fixture(autouse=True)
def on_a_local_disk(monkeypatch):
    mount(monkeypatch, ("/", "ext4"))


@pytest.fixture(params=["known mount", "no shared memory", "mapping fails"])
def lose_wal(request, monkeypatch, tmp_path):
    class Unmappable(sqlite3.Connection):
        def executescript(self, script):
            if "BEGIN" in script and self.execute("PRAGMA journal_mode").fetchone() == ("wal",):
                raise failure("SQLITE_IOERR_SHMMAP")
            return super().executescript(script)

    def connect(name, **options):
        if request.param == "mapping fails":
            return CONNECT(name, factory=Unmappable, **options)
        return CONNECT(f"{name}&vfs=unix-dotfile" if options.get("uri") else name, **options)

    if request.param == "known mount":
        return lambda: mount(monkeypatch, ("/", "ext4"), (tmp_path, "nfs4"))
    return lambda: monkeypatch.setattr(database.sqlite3, "connect", connect)


@pytest.fixture
def left_in_wal(tmp_path):
    """As a killed writer leaves it, with its run in the log alone."""
    (tmp_path / "live").mkdir()
    with Store(tmp_path / "live", writable=True) as store:
        add(store, 0)
        assert journal(store) == "wal"
        return shutil.copytree(tmp_path / "live", tmp_path / "left")


def test_a_store_is_made_where_wal_does_not_work(lose_wal, tmp_path):
    lose_wal()
    with Store(tmp_path, writable=True) as store:
        add(store, 0)
        assert journal(store) == "delete"
        with Store(tmp_path) as reader:
            assert reader.finished() == {("task", 0)}


@pytest.mark.parametrize("read_first", [False, True])
def test_a_store_left_in_wal_mode_is_recovered_whole(lose_wal, left_in_wal, read_first):
    lose_wal()
    if read_first:
        with Store(left_in_wal) as store:
            assert store.finished() == {("task", 0)}
    with Store(left_in_wal, writable=True) as store:
        add(store, 1)
        assert (journal(store), store.finished()) == ("delete", {("task", 0), ("task", 1)})
    assert [path.name for path in left_in_wal.iterdir()] == ["runs.sqlite"]


def test_a_newer_store_keeps_its_journal(left_in_wal, monkeypatch):
    query(left_in_wal, "PRAGMA user_version = 2")
    before = (left_in_wal / "runs.sqlite").read_bytes()
    mount(monkeypatch, ("/", "lustre"))
    with pytest.raises(FileError, match="a newer kbench"):
        Store(left_in_wal)
    assert (left_in_wal / "runs.sqlite").read_bytes() == before


def test_the_nearest_and_latest_mount_decides(tmp_path, monkeypatch):
    home = tmp_path / "home"
    mount(monkeypatch, ("/", "ext4"), (home, "autofs"), (home, "fuse.sshfs"), (home / "scratch", "xfs"))
    (tmp_path / "link").symlink_to(home)
    names = ("home/me", "link/me", "home/scratch/me", "homely")
    assert [is_on_network(tmp_path / name) for name in names] == [True, True, False, False]


@pytest.mark.parametrize(("name", "remote"), [(r"\\host\share\r", True), (r"Z:\r", True), (r"\\?\C:\r", False)])
def test_a_windows_share_is_on_the_network(name, remote, monkeypatch):
    mapped = SimpleNamespace(mountpoint="Z:\\", fstype="NTFS", opts="rw,remote")
    monkeypatch.setattr(psutil, "disk_partitions", lambda all: [mapped])
    assert is_on_network(SimpleNamespace(resolve=lambda: PureWindowsPath(name))) == remote


@pytest.mark.parametrize("use", [exclusive, lambda folder: Store(folder, writable=True)])
@pytest.mark.parametrize(("code", "number"), [("SQLITE_BUSY", errno.ENOLCK), ("SQLITE_IOERR_LOCK", errno.ENOSYS)])
def test_a_file_system_without_locks_is_named(use, code, number, tmp_path, monkeypatch):
    class Lockless(sqlite3.Connection):
        def execute(self, *_):
            raise failure(code)

        executescript = execute

    def refuse(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "lockf", refuse)
    monkeypatch.setattr(sqlite3, "connect", lambda name, **options: CONNECT(name, factory=Lockless, **options))
    with pytest.raises(FileError, match=f"locks do not work .*{os.strerror(number)}"), contextlib.ExitStack() as stack:
        stack.enter_context(use(tmp_path))


def test_a_lock_that_is_taken_is_not_blamed_on_the_file_system(tmp_path):
    with exclusive(tmp_path), pytest.raises(FileError, match="another kbench run"), exclusive(tmp_path):
        pass
    assert [path.name for path in tmp_path.iterdir()] == [".lock"]


@pytest.mark.parametrize("name", [r"\\host\share\runs", r"\\?\UNC\host\share\runs", r"C:\a b#%41é\runs"])
def test_sqlite_is_given_a_windows_path_as_it_is(name, here):
    """Here that is the name of one file."""
    CONNECT(f"{database.sqlite_uri(PureWindowsPath(name))}?mode=rwc", uri=True).close()
    assert [path.name for path in here.iterdir()] == [name]


def test_a_path_that_starts_like_a_host_is_a_folder(tmp_path):
    with Store(Path(f"/{tmp_path}"), writable=True) as store:
        add(store, 0)
    assert query(tmp_path, "SELECT count(*) FROM runs") == [(1,)]
