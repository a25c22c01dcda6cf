"""Compiling LaTeX, where there is an engine."""

import re
import shutil
import subprocess

import pytest

CLASSES = ["{article}", "[twocolumn]{article}", "[12pt]{article}"]


def compiled(folder, body, document_class="{article}", engine="pdflatex"):
    """The log, which has no error and no overfull box."""
    if not shutil.which(engine):
        pytest.skip(f"{engine} is not installed")
    packages = "booktabs, graphicx" if "figure" in body else "booktabs"
    (folder / "set.tex").write_text(
        rf"\documentclass{document_class}\usepackage{{{packages}}}\begin{{document}}{body}\end{{document}}"
    )
    done = subprocess.run(
        [engine, "-halt-on-error", "-interaction=nonstopmode", "set"], capture_output=True, cwd=folder
    )
    log = done.stdout.decode(errors="replace")
    assert done.returncode == 0, log[-800:]
    assert re.findall(r"Overfull.*|Float too large.*", log) == []
    return log
