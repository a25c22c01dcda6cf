"""What `kbench export` will need to know, worked out while the config and its files are at hand.

Every file gets a name relative to the exported config, under which the config and the plug-ins find it.
"""

import os
import posixpath
import re
from pathlib import Path
from typing import Any

from kbench.config.document import Map, Place, Seq, as_yaml
from kbench.config.imports import imported_names
from kbench.config.plugins import PREFIX, Snapshot
from kbench.config.values import located
from kbench.plan.identity import Origin
from kbench.plan.planner import Plan
from kbench.support.folders import MOST_STEPS_UP, near_name, path_from
from kbench.support.user_files import normalised

COLLECTION = "data"


class Names:
    def __init__(self) -> None:
        self.paths: dict[str, Path] = {}

    def add(self, path: Path, wanted: str | None) -> str:
        """The wanted name, unless there is none or another file has it."""
        others = (f"inputs/{k}/{path.name}".replace("/1/", "/", 1) for k in range(1, len(self.paths) + 2))
        name = next(n for n in (wanted, *others) if n and self.paths.get(posixpath.normpath(n), path) == path)
        self.paths[posixpath.normpath(name)] = path
        return name

    def of(self, path: Path) -> list[str]:
        return [name for name, known in self.paths.items() if known == path]


def packing_list(plan: Plan, results: Path) -> dict[str, Any]:
    config, folder = plan.config, plan.config.root.place.folder
    parts = {id(part): part for cell in plan.cells for part in cell.parts.values()}.values()
    if any(identity.origin == Origin.THIS_PROCESS for identity in (plan.cells[0].shared, *(p.identity for p in parts))):
        return {"obstacle": "it uses an array, a class or a metric that a script or a notebook defined"}
    digests = {normalised(path): digest for part in parts for path, digest in part.identity.files}
    names, renamed = Names(), dict[str, str]()

    def rename(text: str, place: Place) -> str:
        found = located(text, place.folder, or_folder=True) if digests or config.plugins else None
        path = normalised(found or text)  # a plug-in may open a text from the working folder
        if not (path in digests or (found and path in config.plugins.helpers)):
            return text
        is_near = not (os.path.isabs(text) or text.startswith("~") or text.split("/").count("..") > MOST_STEPS_UP)  # noqa: PTH117
        if (name := names.add(path, text if is_near else near_name(folder, path))) != text:
            renamed[text] = name
        return name

    text, origins = as_yaml(config.root, rename), {}
    for part in parts:
        for path in (normalised(path) for path, _ in part.identity.files if not names.of(normalised(path))):
            if part.entry.component.name == "suitesparse":
                origins[path] = f"{part.complete['id']} of the SuiteSparse Matrix Collection"
                names.add(path, f"{COLLECTION}/{_in_collection(path, part.complete['id'])}")
            else:
                names.add(path, near_name(folder, path))
    _name_helpers(config.plugins, names)
    is_as_written = not (renamed or config.overrides) and _sources(config.root) == {config.root.place.source}
    return {
        "config": config.text if is_as_written else text,
        "folder": path_from(results, folder),
        "working": path_from(results, Path.cwd()),
        "renamed": renamed,
        "code": {name: path_from(folder, path) for name, path in names.paths.items() if path in config.plugins.files},
        "inputs": {
            name: {"path": path_from(results, path), "digest": digests[path], "origin": origins.get(path)}
            for name, path in names.paths.items()
            if path in digests
        },
    }


def _in_collection(path: Path, identifier: str) -> str:
    """Its name in a folder that KBENCH_DATA names."""
    group = identifier.partition("/")[0]
    if path.name.endswith((".tar.gz", ".mat")) and path.parent.name == group:
        return "/".join(path.parts[-3:])
    return f"{group}/{path.name}" if path.suffix == ".mtx" else path.name


def _name_helpers(plugins: Snapshot, names: Names) -> None:
    """A helper keeps its place beside its plug-in. A module from elsewhere goes there too, under its own name."""
    roots = {  # the folders from which the modules were imported
        path.parents[name.count(".") + (path.name == "__init__.py")]
        for name, path in plugins.modules.items()
        if PREFIX not in name and name.rpartition(".")[2] in (path.stem, path.parent.name)
    }
    roots |= _roots_of_later_imports(plugins)
    unused = _unused_modules(plugins)
    for plugin, helpers in plugins.helpers.items():
        for beside in map(posixpath.dirname, names.of(plugin)):
            for path in (path for path in helpers if path not in plugins.helpers and path not in unused):
                root = next((root for root in (plugin.parent, *sorted(roots)) if path.is_relative_to(root)), None)
                name = path.relative_to(root).as_posix() if root else near_name(plugin.parent, path) or path.name
                names.add(path, posixpath.join(beside, name))


def _roots_of_later_imports(plugins: Snapshot) -> set[Path]:
    """The folders of the modules and packages that only a function imports, and that have therefore not run yet."""
    imported = {name for content in plugins.files.values() for name in imported_names(content)} - set(plugins.modules)
    places = (path.parent if path.stem == "__init__" else path for path in plugins.files)
    return {place.parent for place in places if place.stem in imported}


def _unused_modules(plugins: Snapshot) -> set[Path]:
    """Those of a package that have not run, and that no code in use mentions, so that none can import them later."""
    in_packages = {path for path in plugins.files if path.with_name("__init__.py") in plugins.files}
    unused = {path for path in in_packages if path.stem != "__init__"} - {*plugins.modules.values(), *plugins.helpers}
    while True:
        used = b" ".join(content for path, content in plugins.files.items() if path not in unused)
        if re.search(rb"import_module|__import__|pkgutil|glob\(", used):
            return set()
        if not (mentioned := {path for path in unused if os.fsencode(path.stem) in used}):
            return unused
        unused -= mentioned


def _sources(node: Any) -> set[str]:
    if not isinstance(node, Map | Seq):
        return set()
    return {node.place.source}.union(*map(_sources, node.values() if isinstance(node, Map) else node))
