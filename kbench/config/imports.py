"""The user's files that a plug-in may import, found without running it. An import may sit in a function."""

import ast
import contextlib
import functools
import re
import sys
from collections.abc import Callable, Sequence
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

from kbench.support.user_files import is_users, normalised


def _places(spec: ModuleSpec | None) -> list[Path]:
    if spec is None:
        return []
    places = spec.submodule_search_locations or ([spec.origin] if spec.has_location and spec.origin else [])
    return list(map(normalised, places))


def users_spec(name: str, folders: Sequence[Path]) -> ModuleSpec | None:
    """A library keeps its name. Among the user's modules, one in these folders comes first."""
    finders = (finder for finder in sys.meta_path if not hasattr(finder, "is_kbenchs"))
    usual = next(filter(None, (finder.find_spec(name, None) for finder in finders)), None)
    if usual and not (_places(usual) and all(map(is_users, _places(usual)))):
        return None
    beside = PathFinder.find_spec(name, list(map(str, folders)))
    return beside if beside and (beside.loader or not (usual and usual.loader)) else usual


def imports_of(plugin: Path, folders: Sequence[Path], read: Callable[[Path], bytes]) -> dict[str, list[Path]]:
    """The files of each top-level module that it imports, directly or not. Of a package, all Python files."""
    files, found = [plugin], dict[str, list[Path]]()
    for file in files:
        with contextlib.suppress(OSError):
            for name in sorted(imported_names(read(file)) - {"kbench", "__main__", *sys.stdlib_module_names, *found}):
                if places := _places(users_spec(name, [plugin.parent, *folders])):
                    within = (path for place in places for path in [place, *sorted(place.rglob("*.py"))])
                    found[name] = [path for path in within if path.suffix == ".py" and path.is_file()]
                    files += found[name]
    return found


@functools.lru_cache(maxsize=1024)
def imported_names(content: bytes) -> frozenset[str]:
    try:
        nodes = list(ast.walk(ast.parse(content)))
    except (SyntaxError, ValueError):
        return frozenset()
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module and not node.level]
    if b"import_module" in content or b"__import__" in content:
        names += [node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)]
    return frozenset(top for name in names if (top := name.partition(".")[0]).isidentifier() and len(top) < 200)


def file_names_in(code: str) -> list[str]:
    """Its texts that could name a data file near it, which a library may open unseen."""
    found = re.findall(r"""["']([\w. /-]+\.\w+)["']""", code)
    return [text for text in found if not text.startswith("/") and ".." not in text]
