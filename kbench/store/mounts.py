"""What the file system under a folder can do."""

import sys
import tempfile
from pathlib import Path

NETWORK_KINDS = frozenset(
    {"nfs", "nfs4", "cifs", "smb3", "smbfs", "afpfs", "afs", "webdav", "davfs", "sshfs", "rclone", "9p", "vboxsf"}
    | {"lustre", "gpfs", "beegfs", "panfs", "wekafs", "pvfs2", "ceph", "ceph-fuse", "glusterfs", "gfs2", "ocfs2"}
)


def is_on_network(folder: Path) -> bool:
    """False where that is not known."""
    import psutil

    try:
        folder = folder.resolve()
        if folder.drive.startswith("\\\\") and not folder.drive.endswith(":"):
            return True
        above = [mount for mount in psutil.disk_partitions(all=True) if folder.is_relative_to(mount.mountpoint)]
    except (OSError, RuntimeError):
        return False
    # Of two mounts at one place, such as an automounter's and the real one, the later hides the earlier.
    mount = max(reversed(above), key=lambda mount: len(mount.mountpoint), default=None)
    return mount is not None and (
        mount.fstype.removeprefix("fuse.") in NETWORK_KINDS or "remote" in mount.opts.split(",")
    )


def lock_refusal(folder: Path) -> str | None:
    """The system's words, if it refuses to lock a new file, which nobody else can hold."""
    if sys.platform == "win32":
        return None
    import fcntl

    try:
        with tempfile.NamedTemporaryFile(dir=folder, prefix=".lock-") as file:
            try:
                fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                return error.strerror or str(error)
    except OSError:
        pass
    return None
