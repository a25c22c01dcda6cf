"""The README of an archive, and its pinned versions."""

import importlib.metadata
import shlex

from kbench.config.imports import imported_names
from kbench.report.results import Results
from kbench.report.setup import how_runs_were_made
from kbench.runner.packing import COLLECTION

NUMERICAL = ("numpy", "scipy", "numba")


def requirements(results: Results, code: dict[str, str]) -> str:
    used = results.environments()[-1]
    lines = [f"# The runs were made with kbench {used['kbench']} under Python {used['python']}, and with these."]
    lines += [f"{name}=={used[name]}" for name in NUMERICAL]
    imported = {name for text in code.values() for name in imported_names(text.encode(errors="surrogateescape"))}
    imported -= {"kbench", *NUMERICAL}
    providers = importlib.metadata.packages_distributions() if imported else {}
    if others := sorted({package for name in imported for package in providers.get(name, ()) if _is_public(package)}):
        lines.append("# The plug-ins import these too. Their versions are those at the time of the export.")
        lines += [f"{name}=={importlib.metadata.version(name)}" for name in others]
    return "\n".join([*lines, ""])


def _is_public(package: str) -> bool:
    """One that was installed from a folder or a URL has a name that may be someone else's in a registry."""
    return importlib.metadata.distribution(package).read_text("direct_url.json") is None


def readme(results: Results, home: str, inputs: list[str], left_out: dict[str, tuple[str, int, str | None]]) -> str:
    """`home` is the config's folder, and `left_out` has the digest, size and origin of each input that is missing."""
    name, version = results.name, results.environments()[-1]["kbench"]
    config = shlex.quote(f"./{name}.yaml" if name.startswith("-") else f"{name}.yaml")
    has_collection = any(key.startswith(f"{COLLECTION}/") for key in inputs)
    commands = ["pip install -r requirements.txt", *[f"cd {home}"] * bool(home)]
    commands += [f"export KBENCH_DATA={COLLECTION}"] * has_collection
    commands += [f"kbench check {config}", f"kbench run {config} --out rerun --jobs 1"]
    lines = [
        f"# {results.document['report']['title'] or name}",
        *(["", results.document["description"]] if results.document["description"] else []),
        "",
        f"An experiment for kbench {version}. To see its results, open `{home}results/{name}/report.html`.",
        "",
        "## Run it again",
        "",
        f"Install kbench {version}, whose Python distribution is named `kaczmarz-bench`.",
        "Excel, HDF5, TIFF and MPS files also need python-calamine, h5py, tifffile and highspy, respectively. Then:",
        "",
        "```sh",
        *commands,
        "```",
        "",
        "`kbench check` makes every run afresh, and compares its status, count and final metrics with the original's.",
        "`kbench run` writes new tables and figures to `rerun/`. Their times will be those of your machine.",
        *["Both run the Python files that the config names under `plugins`."] * bool(results.document["code"]),
        "",
        "## How the runs were made",
        "",
        *how_runs_were_made(results),
    ]
    if inputs:
        lines += ["", "## Input files", "", "The paths are relative to the config.", ""]
        lines += [f"- `{key}`" + (_missing(*left_out[key]) if key in left_out else "") for key in inputs]
    return "\n".join([*lines, ""])


def _missing(digest: str, size: int, origin: str | None) -> str:
    source = f"It is {origin}, which kbench downloads." if origin else "Ask the author for it, and put it at this path."
    return f" is **not included**, as it has {size:,} bytes. {source} Its SHA-256 digest is `{digest}`."
