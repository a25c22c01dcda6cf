"""Loading the Python files that a config names under `plugins:`. This runs their code."""

import ast
import hashlib
import sys
import traceback
import types
from pathlib import Path

from kbench.driver.contract import SOLVERS
from kbench.generators.base import GENERATORS
from kbench.support.registry import is_built_in, is_installed
from kbench.support.text import FileError

PREFIX = "kbench_plugin_"


def uncover_built_ins() -> None:
    """Before a config's plug-ins are loaded: those of another config must not stand in for built-in names."""
    for registry in (SOLVERS, GENERATORS):
        registry.uncover(PREFIX)


def load_plugin(path: Path) -> None:
    module = types.ModuleType(PREFIX + hashlib.sha256(bytes(path)).hexdigest()[:12])
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    for helper in plugin_files(path)[1:]:  # it may have been edited since this process imported it
        if getattr(sys.modules.get(helper.stem), "__file__", None) == str(helper):
            del sys.modules[helper.stem]
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    try:
        exec(compile(path.read_bytes(), str(path), "exec"), module.__dict__)
    except SyntaxError as error:
        raise FileError(error.filename or path, f"the plug-in is not valid Python: {error.msg}", error.lineno) from None
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        cause = f"the plug-in raised {type(error).__name__} on loading: {error}"
        raise FileError(path, cause, lines[-1] if lines else None) from None


def plugin_files(path: Path) -> list[Path]:
    """The plug-in, then the Python files beside it that it imports, directly or not."""
    files = [path]
    for file in files:
        try:
            nodes = list(ast.walk(ast.parse(file.read_bytes())))
        except (SyntaxError, ValueError, OSError):
            continue
        names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
        names += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module]
        beside = dict.fromkeys(path.with_name(f"{name}.py") for name in names)
        files += [helper for helper in beside if helper.is_file() and helper not in files]
    return files


def reaches_workers(component: type) -> bool:
    """A class defined in a script or a notebook exists only in this process."""
    return is_built_in(component) or component.__module__.startswith(PREFIX) or is_installed(component)
