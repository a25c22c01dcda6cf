"""Gathering the files of an archive."""

import os
import posixpath
import re
import tempfile
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

from kbench.config.imports import file_names_in
from kbench.report.build import build_report
from kbench.report.export.proof import faults_of
from kbench.report.export.readme import readme, requirements
from kbench.report.export.store import copy_store, files_read
from kbench.report.files import replacing
from kbench.report.results import Results, open_results
from kbench.report.verdicts.baselines import baseline_text, endings_of
from kbench.runner.packing import COLLECTION
from kbench.store.database import storage_errors
from kbench.support.errors import InputError, counted
from kbench.support.folders import data_folders, file_digest, files_in, near_name
from kbench.support.text import FileError
from kbench.support.user_files import normalised

FAR = "inputs/far-"


class Input(NamedTuple):
    path: Path
    origin: str | None

    @property
    def size(self) -> int:
        return sum(file.stat().st_size for file in self.members("").values())

    def members(self, name: str) -> dict[str, Path]:
        return (
            {f"{name}/{file.name}": file for file in files_in(self.path)} if self.path.is_dir() else {name: self.path}
        )


def export(folder: Path, target: Path, largest: float) -> list[str]:
    """Returns what the user should know. An input of over `largest` bytes is only described."""
    if target.suffix.lower() != ".zip":
        raise InputError(f"{target}: the archive is a zip file, so its name must end in .zip")
    with open_results(folder) as results, tempfile.TemporaryDirectory() as scratch:
        packing, name = _packing_list(results), results.name
        inputs, of_plugins = _inputs(results, packing)
        if any(target.exists() and target.samefile(found.path) for found in inputs.values()):
            raise InputError(f"{target} is an input, and is left as it is; choose another name for the archive")
        left_out = {key: found for key, found in inputs.items() if found.size > largest}
        code = {key: results.document["code"][stored] for key, stored in packing["code"].items()}
        copy_store(results, copy := Path(scratch) / name, of_plugins)
        build_report(copy)
        members: dict[str, str | Path] = {f"{name}.yaml": packing["config"], **code}
        for key in inputs.keys() - left_out.keys():
            members |= inputs[key].members(key)
        written = (path for path in sorted(copy.rglob("*")) if path.is_file() and not path.name.startswith("."))
        members |= {f"results/{path.relative_to(scratch).as_posix()}": path for path in written}
        with open_results(copy) as copied:
            members[f"results/baselines/{name}.txt"] = baseline_text(endings_of(copied))
        home = "experiment/" * max(key.split("/").count("..") for key in members)  # room for the paths that lead up
        members = {posixpath.normpath(home + key): content for key, content in members.items()}
        described = {key: (file_digest(found.path), found.size, found.origin) for key, found in left_out.items()}
        own = {
            "README.md": readme(results, home, list(inputs), described),
            "requirements.txt": requirements(results, code),
        }
        members |= {f"kbench-{key}" if key in members else key: text for key, text in own.items()}
        _write(target, name, members)
        far = [key for key in of_plugins.values() if key.startswith(FAR)]
        warnings = _warnings(results, left_out, {f"{name}.yaml": packing["config"], **code}, far)
        return warnings if left_out else warnings + faults_of(target, f"{name}/{home}", name)


def _packing_list(results: Results) -> dict[str, Any]:
    packing = results.document.get("export")
    if packing is None:
        cause = "an earlier kbench wrote this store, and did not record its files; run its config once more"
        raise FileError(results.folder, cause)
    if "obstacle" in packing:
        cause = f"{packing['obstacle']}; save that in a file, name the file in the config, and run it again"
        raise FileError(results.folder, f"this experiment cannot run elsewhere, as {cause}")
    if results.missing:
        raise FileError(results.folder, f"it lacks {counted(results.missing, 'run')}; run its config again first")
    return packing


def _inputs(results: Results, packing: dict[str, Any]) -> tuple[dict[str, Input], dict[str, str]]:
    """By their names in the archive; and those names for the files that only a plug-in's code names."""
    here, inputs, of_plugins = results.folder.resolve(), dict[str, Input](), dict[str, str]()
    folder = normalised(here / packing["folder"])
    working = normalised(here / packing.get("working", packing["folder"]))
    for name, known in packing["inputs"].items():
        places = [normalised(here / known["path"]), *(base / name for base in (folder, *data_folders()))]
        inputs[name] = Input(_unchanged(places, known["digest"], name), known["origin"])
    for written, digest in files_read(results).items():
        if not written:
            raise FileError(results.folder, "its plug-ins read too many files to record, so they cannot be exported")
        parts = Path(written).parts  # the project may have been moved since, with the file in it
        path = _unchanged([normalised(folder.joinpath(*parts[k:])) for k in range(len(parts))], digest, parts[-1])
        name = _beside_code(path, folder, packing["code"]) or _among_data(path) or near_name(folder, path)
        of_plugins[written] = name = name or f"{FAR}{digest[:8]}/{path.name}"
        inputs.setdefault(name, Input(path, None))
        if path.is_relative_to(working) and not path.is_relative_to(folder):  # it may have been opened from there
            inputs.setdefault(path.relative_to(working).as_posix(), Input(path, None))
    for name, stored in packing["code"].items():
        for text in file_names_in(results.document["code"][stored]):
            for base, there in ((working, ""), ((folder / stored).parent, posixpath.dirname(name))):
                key = posixpath.normpath(posixpath.join(there, text))
                if os.path.isfile(base / text) and key not in packing["code"]:  # noqa: PTH113 (the text may be too long)
                    inputs.setdefault(key, Input(normalised(base / text), None))
    return inputs, of_plugins


def _beside_code(path: Path, folder: Path, code: dict[str, str]) -> str | None:
    """A file in the folder of a plug-in or a helper moves with that."""
    for name, stored in code.items():
        if path.resolve().is_relative_to(home := (folder / stored).resolve().parent):
            return posixpath.join(posixpath.dirname(name), path.resolve().relative_to(home).as_posix())
    return None


def _among_data(path: Path) -> str | None:
    """The archive's README points KBENCH_DATA at this folder."""
    folders = (folder for folder in map(normalised, data_folders()) if normalised(path).is_relative_to(folder))
    return next((f"{COLLECTION}/{normalised(path).relative_to(folder).as_posix()}" for folder in folders), None)


def _unchanged(places: list[Path], digest: str, name: str) -> Path:
    for place in (existing := [place for place in places if place.exists()]):
        with storage_errors(place):
            if file_digest(place).startswith(digest):
                return place
    if existing:
        raise FileError(existing[0], "this input has changed since the runs; restore it, or run the config again")
    raise FileError(places[0], f"the input {name} is no longer there; put it back, or run the config again")


def _write(target: Path, top: str, members: dict[str, str | Path]) -> None:
    with (
        replacing(target) as partial,
        zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive,
    ):
        for name, content in sorted(members.items()):
            if isinstance(content, Path):
                archive.write(content, f"{top}/{name}")
            else:
                archive.writestr(f"{top}/{name}", content.encode(errors="surrogateescape"))


def _warnings(results: Results, left_out: dict[str, Input], texts: dict[str, str], far: list[str]) -> list[str]:
    found = [
        f"{name} ({known.size / 1e6:.3g} MB) is over --max-size, so the archive has only its digest and origin."
        for name, known in left_out.items()
    ]
    tops = {"/".join(path.as_posix().split("/")[:2]) + "/" for path in (results.folder.resolve(), Path.home())}
    tops |= {"/home/", "/Users/"}
    for name, text in texts.items():
        if any(re.search(rf"""(?<![\w./]){re.escape(top)}""", text) for top in tops):
            found.append(f"Warning: {name} holds an absolute path, which will not work elsewhere.")
    if len(results.errors):
        found.append(
            f"Warning: {counted(len(results.errors), 'run')} raised an error, which `kbench check` will report."
        )
    found += [
        f"Warning: a plug-in opened {key.rpartition('/')[2]} outside the project. It is in the archive as {key}, "
        "where the plug-in will not look; name it in the config, or keep it beside the plug-in."
        for key in far
    ]
    return found
