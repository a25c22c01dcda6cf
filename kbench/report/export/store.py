"""A copy of a store with the current experiment alone, and with no path of this machine."""

import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from kbench.report.results import Results
from kbench.store.database import Store
from kbench.store.outcome import Outcome

FOLDERS = re.compile(r"""(?<![\w.:/\\])(?:/|[A-Za-z]:\\)(?:[^\s"'/\\]+[/\\])+(?=[^\s"'/\\])""")
"""Those of an absolute path in a message."""
IN_TRACEBACK = re.compile(r'(?<=File ")[^"]*[/\\]')
CURRENT = "FROM current_runs WHERE repetition < ?"


def files_read(results: Results) -> dict[str, str]:
    """Those that plug-ins opened and no parameter names, with their digests."""
    tasks = {cell.task for cell in results.cells}
    with Store(results.folder) as store:
        rows = store.query(f"SELECT DISTINCT task, json_extract(parameters, '$.files') {CURRENT}", results.repetitions)
    return {name: digest for task, text in rows if text and task in tasks for name, digest in json.loads(text).items()}


def copy_store(results: Results, folder: Path, names_of_files: dict[str, str]) -> None:
    packing, tasks = results.document["export"], {cell.task for cell in results.cells}
    renamed = dict(sorted((packing["renamed"] | names_of_files).items(), key=lambda item: -len(item[0])))
    folder.mkdir()
    with Store(results.folder) as source, Store(folder, writable=True) as copy:
        copy.begin(_document(results.document, renamed), superseded=())
        environments = dict(source.query("SELECT id, description FROM environments"))
        for run, task in source.query(f"SELECT id, task {CURRENT} ORDER BY id", results.repetitions):
            if task in tasks:
                ((environment, *row),) = source.query(
                    f"SELECT environment, {', '.join(Outcome._fields)} FROM runs WHERE id = ?", run
                )
                copy.add(_scrubbed(Outcome(*row), renamed), environments[environment])


def _with_texts(value: Any, changed: Callable[[str], str]) -> Any:
    if isinstance(value, dict):
        return {changed(key): _with_texts(item, changed) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_texts(item, changed) for item in value]
    return changed(value) if isinstance(value, str) else value


def _renamed(text: str, renamed: dict[str, str]) -> str:
    """A path with folders is also found within a longer text, such as a label."""
    for old, new in renamed.items():
        if text == old or Path(old).name != old:
            text = text.replace(old, new)
    return text


def _document(document: dict[str, Any], renamed: dict[str, str]) -> dict[str, Any]:
    packing = document["export"]
    inputs = {name: known | {"path": f"../../{name}"} for name, known in packing["inputs"].items()}
    rest = {key: value for key, value in document.items() if key not in ("code", "export")}
    return _with_texts(rest, lambda text: _renamed(text, renamed)) | {
        "text": packing["config"],
        "overrides": [],
        "code": {name: document["code"][stored] for name, stored in packing["code"].items()},
        "export": packing
        | {
            "folder": "../..",
            "working": "../..",
            "renamed": {},
            "code": {n: n for n in packing["code"]},
            "inputs": inputs,
        },
    }


def _scrubbed(outcome: Outcome, renamed: dict[str, str]) -> Outcome:
    def of_json(text: str) -> str:
        changed = _with_texts(json.loads(text), lambda text: FOLDERS.sub("", _renamed(text, renamed)))
        return json.dumps(changed, separators=(",", ":"))

    error = outcome.error and FOLDERS.sub("", IN_TRACEBACK.sub("", outcome.error))
    return outcome._replace(parameters=of_json(outcome.parameters), info=of_json(outcome.info), error=error)
