import ast

from kbench.support.folders import PACKAGE

SOURCES = sorted(PACKAGE.rglob("*.py"))
OF_NAMED_TUPLES = {"_asdict", "_fields", "_replace"}
OF_OTHER_LIBRARIES = {"_exit", "_getframe"}


def is_private(name):
    return name.startswith("_") and not name.startswith("__") and name not in OF_NAMED_TUPLES | OF_OTHER_LIBRARIES


def foreign_private_names(source):
    """Those that it imports, or reads as attributes without defining them."""
    nodes = list(ast.walk(ast.parse(source)))
    imported = {alias.name for node in nodes if isinstance(node, ast.ImportFrom) for alias in node.names}
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    defined = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    defined |= {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
    defined |= {a.attr for a in attributes if isinstance(a.ctx, ast.Store) and ast.unparse(a.value) == "self"}
    return set(filter(is_private, (imported - {"_version"}) | ({a.attr for a in attributes} - defined)))


def test_the_search_finds_a_reach_into_another_module():
    assert foreign_private_names("from a import _b\nrun._theory = problem._system") == {"_b", "_theory", "_system"}


def test_no_module_uses_the_underscore_names_of_another():
    ours = [path for path in SOURCES if path.name != "pipeline.py"]  # its job is to reach into Numba
    assert {path.name: names for path in ours if (names := foreign_private_names(path.read_text()))} == {}
