"""The LaTeX that places a figure. It needs the graphicx package."""

from kbench.report import tex
from kbench.report.figures.canvas import Drawing

COLUMN_INCHES, TEXT_INCHES = 3.17, 4.77
"""Of `article`, in two columns and in one."""


def as_latex(drawing: Drawing, experiment: str, stem: str, math: bool) -> str:
    """At its own size, so that its letters have theirs, unless that may not fit."""
    width = drawing.inches or TEXT_INCHES + 1
    kind, natural = "figure" if width <= COLUMN_INCHES else "figure*", f"{width:.3f}in"
    fitted = rf"\ifdim\linewidth<{natural}\linewidth\else {natural}\fi" if drawing.inches else r"\linewidth"
    size = natural if width <= TEXT_INCHES else fitted
    own = drawing.spec.get("caption")
    text = f"{own} {drawing.caveats}" if own else f"{drawing.title.rstrip('.')}. {drawing.note}"
    caption = tex.escaped(text.strip(), math)
    lines = [
        rf"\begin{{{kind}}}[tp]",
        r"\centering\sloppy",
        rf"\includegraphics[width={size},height=0.75\textheight,keepaspectratio]{{{stem}.pdf}}",
        rf"\caption{{{caption}}}{tex.label('fig', experiment, stem)}",
        rf"\end{{{kind}}}",
    ]
    return "\n".join([*lines, ""])
