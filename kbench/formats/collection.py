"""Finding a matrix of the SuiteSparse Matrix Collection (Davis and Hu, 2011): on disk, or else by download."""

import logging
import os
import re
import tempfile
import time
from pathlib import Path

from kbench.formats.matrices import read_matrix
from kbench.formats.provenance import mismatch
from kbench.support.errors import InputError, brief
from kbench.support.folders import cache_folder, data_folders

SITE = "https://sparse.tamu.edu"
TIMEOUT_SECONDS = 30.0
RETRY_WAITS = (0.5, 2.0)
IDENTIFIER = re.compile(r"(\w[\w.+-]*)/(\w[\w.+-]*)", re.A)


def find_in_collection(identifier: str, offline: bool) -> Path:
    if not (match := IDENTIFIER.fullmatch(identifier)) or len(identifier) > 200:
        raise InputError(f"expected Group/Name, such as HB/ash219, not {brief(identifier)}")
    name, archive = match[2], f"MM/{identifier}.tar.gz"
    # Those that may hold a right-hand side come first.
    layouts: tuple[str, ...] = (
        archive,
        f"mat/{identifier}.mat",
        f"{identifier}.mtx",
        f"{name}/{name}.mtx",
        f"{name}.tar.gz",
        f"{name}.mtx",
    )
    layouts += (f"{name}.mat", f"{name}.mtx.gz", f"RB/{identifier}.tar.gz")
    folders = [(folder / "suitesparse", folder) for folder in (*data_folders(), cache_folder())]
    indexes = [base / index for bases in folders for base in bases for index in ("files/ssstats.csv", "ssstats.csv")]
    passed_over: dict[Path, str] = {}
    for path, layout in ((base / layout, layout) for bases in folders for layout in layouts for base in bases):
        if path.is_file():
            # Groups share names, so a path without the group proves nothing.
            other = None if identifier in layout and match[1] != name else mismatch(path, identifier, indexes)
            if other is None:
                return path.absolute()
            passed_over[path] = other
    url = f"{os.environ.get('KBENCH_SUITESPARSE_URL', SITE).rstrip('/')}/{archive}"
    target = cache_folder().absolute() / "suitesparse" / archive
    fault = "is not on this machine" if offline else _download(url, target)
    if fault:
        fault += "".join(f"; {path} was passed over, as it {other}" for path, other in passed_over.items())
        raise InputError(
            f"{identifier} {fault}; fetch {url} and save it as {target}, or in a folder named by KBENCH_DATA"
        )
    return target


def _download(url: str, target: Path) -> str | None:
    """What went wrong, if anything. Only a whole, readable archive reaches `target`."""
    import pooch

    pooch.get_logger().setLevel(logging.WARNING)
    fault = ""
    for wait in (0, *RETRY_WAITS):
        time.sleep(wait)
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=target.parent, prefix=".partial") as folder:
                downloader = pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS, chunk_size=1 << 20)
                fetched = Path(pooch.retrieve(url, None, target.name, folder, downloader=downloader))
                read_matrix(fetched)
                fetched.replace(target)
            return None
        except InputError as error:
            fault = f"was downloaded but cannot be read ({error.cause.partition(': ')[2]})"
        except OSError as error:  # the errors of `requests` are among these
            status = getattr(getattr(error, "response", None), "status_code", None)
            if status == 404:
                return "is not in the collection (HTTP 404; names are case-sensitive)"
            fault = (
                f"could not be downloaded ({f'HTTP {status}' if status else error.strerror or type(error).__name__})"
            )
    return fault
