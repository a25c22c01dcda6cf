"""The collection's .tar.gz files. Members are read in memory; nothing is unpacked."""

import io
import tarfile
from collections.abc import Callable
from pathlib import PurePosixPath

from kbench.formats.readings import tell
from kbench.formats.stored import Choices, Stored, damage_reported
from kbench.support.errors import unknown
from kbench.support.text import FileError

MATRIX_SUFFIXES = (".mtx", ".rb")


def read_archive(
    data: bytes, name: object, choices: Choices, read: Callable[[bytes, object, Choices], Stored]
) -> Stored:
    with damage_reported(name, "tar"), tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
        files = {PurePosixPath(member.name): member for member in archive if member.isreg() and not member.issparse()}
        matrices = {path.stem: path for path in files if path.suffix in MATRIX_SUFFIXES and path.name[0] != "."}
        sides = {stem for stem in matrices if stem.endswith(("_b", "_x")) and stem[:-2] in matrices}
        candidates = [stem for stem, path in matrices.items() if stem == path.parent.name] or sorted(
            matrices.keys() - sides
        )
        if choices.variable is None and len(candidates) != 1:
            found = (
                f"several matrices ({', '.join(candidates)}); name one with `{choices.key('variable')}`"
                if candidates
                else "no .mtx or .rb file"
            )
            raise FileError(name, f"the archive holds {found}")
        chosen = choices.variable or candidates[0]
        if chosen not in matrices:
            raise FileError(name, unknown("member", chosen, matrices))

        def member(stem: str) -> Stored:
            stream = archive.extractfile(files[matrices[stem]])
            assert stream
            return read(stream.read(), f"{name}/{matrices[stem]}", Choices())

        tell(name, f"tar archive, member {matrices[chosen]}" + f", with {chosen}_b" * (f"{chosen}_b" in matrices))
        stored = member(chosen)
        return Stored(stored.A, member(f"{chosen}_b").A) if f"{chosen}_b" in matrices else stored
