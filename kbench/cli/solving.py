"""`kbench solve`."""

import contextlib
import os
import re
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import click

from kbench.cli import console, streams, watchdog
from kbench.cli.options import FAILED, INTERRUPTED, PATH
from kbench.cli.progress import Progress
from kbench.cli.starting import options_of_files, told_how_read
from kbench.support.errors import InputError
from kbench.support.imports import long_lived

if TYPE_CHECKING:
    from kbench.advice.inputs import System
    from kbench.driver.drive import Request
    from kbench.driver.result import Result


def _shape(context: click.Context, parameter: click.Parameter, text: str | None) -> tuple[int, ...] | None:
    if text is not None and not re.fullmatch(r"[1-9]\d{0,8}[x×,][1-9]\d{0,8}", text):
        raise click.BadParameter("expected rows and columns, such as 256x256")
    return None if text is None else tuple(map(int, re.split("[x×,]", text)))


def _slices(context: click.Context, parameter: click.Parameter, text: str | None) -> slice | None:
    if text is not None and not re.fullmatch(r"all|\d{0,9}:\d{0,9}(:[1-9]\d{0,8})?", text):
        raise click.BadParameter("expected FROM:TO or FROM:TO:STEP, such as 10:20, or `all`")
    return None if text is None else slice(*(int(part) if part.isdigit() else None for part in text.split(":")))


def _json(context: click.Context, parameter: click.Parameter, is_given: bool) -> bool:
    context.default_map = {"out": "-"} if is_given else None
    return is_given


@click.command()
@click.argument("matrix", type=PATH, metavar="A")
@click.argument("rhs", type=PATH, metavar="[B]", required=False)
@click.option(
    "--out", "-o", type=PATH, metavar="X", required=True, help="Where x goes: .npy, .mtx, .mat, .csv, .png, .tif, or -."
)
@click.option(
    "--json",
    "as_json",
    is_flag=True,
    is_eager=True,
    callback=_json,
    help="Print the result as JSON; without -o, with x.",
)
@click.option("--method", metavar="NAME", help="One from `kbench list solvers`.  [default: auto]")
@click.option("--tol", type=float, help="The tolerance of the metric.  [default: 1e-8]")
@click.option("--metric", metavar="NAME", help="What to stop on; `ncp` suits noisy images.  [default: residual]")
@click.option("--ridge", type=click.FloatRange(min=0), metavar="L", help="Minimise |Ax - b|^2 + L |x|^2.")
@click.option(
    "--set", "settings", multiple=True, metavar="KEY=VALUE", help="An argument of kbench.solve, or of the method."
)
@click.option("--shape", metavar="ROWSxCOLUMNS", callback=_shape, help="Of x as a picture.  [default: square]")
@click.option("--slices", metavar="FROM:TO", callback=_slices, help="Of a scan, without TO itself; or `all`.")
@click.option("--plugin", "plugins", type=PATH, multiple=True, metavar="FILE", help="A Python file to run first.")
@options_of_files("--rhs")
def solve(
    matrix: Path, out: Path | None, as_json: bool, settings: tuple[str, ...], shape: tuple[int, ...] | None, **keys: Any
) -> None:
    """Solve Ax = b, and write x.

    A is a matrix file of any format that `kbench inspect` reads, or a problem file (.yaml). B holds b, or a column for
    each of several; without it, b is the one stored with A, or its --rhs-column. On an inconsistent system, x is the
    least-squares solution. `-` stands for standard input as A or B, and for standard output, with CSV, as X.

    \b
    Examples:
      kbench solve A.mtx b.mtx -o x.mtx
      kbench solve A.npy B.npy -o X.npy --ridge 1e-3
      kbench solve A.mtx b.csv -o x.csv --method rk --set omega=1.2 --set max_iter=1e6
      kbench solve sheet.xlsx --rhs-column yield --json
      kbench solve scan.yaml -o slice.png --metric ncp

    Exit codes: 0 converged, 1 not converged, 130 interrupted, each with x written; 2 bad input.
    """
    with long_lived():
        from kbench.advice.inputs import read_system
        from kbench.cli.summary import Summary
        from kbench.formats.systems import SystemFiles
        from kbench.problem.structured.system import StructuredSystem

    out = streams.DASH if out == Path("/dev/stdout") else out
    if out == streams.DASH and as_json:
        out = None
    file, plugins, slices = None if out == streams.DASH else out, _load(keys.pop("plugins")), keys.pop("slices")
    given = {name: value for name in ("method", "tol", "metric", "ridge") if (value := keys.pop(name)) is not None}
    request, ridge, seed, x0 = _request(given, settings)
    _require_writable(file, [matrix, keys["rhs"], x0 if isinstance(x0, Path) else None])
    with told_how_read(keys) as told, streams.as_files(matrix, keys["rhs"]) as (matrix, keys["rhs"]):
        system = read_system(files := SystemFiles(matrix, **keys), ridge, plugins, slices)
        x0 = _start(x0)
    _require_writable(file, system.files)
    if isinstance(system.A, StructuredSystem) and request.solver.name == "auto":  # it is made for a matrix
        chosen = {"method": "direct" if "entries" in system.A.offers else "lsqr"}
        chosen |= {} if "metric" in request.stop.model_fields_set else {"metric": "normal_residual"}
        request = _request(given | chosen, tuple(s for s in settings if not s.startswith("method=")))[0]
    is_taken = as_json or out == streams.DASH
    console.show_pairs("Read as", {} if as_json else told.how, err=is_taken)
    write = _writer(out, system, shape, with_names=files.selects_columns)
    result, was_interrupted = _solved(request, system, x0, seed, ridge, write)
    summary = Summary(result, system, ridge)
    if not as_json:
        heading = "Solved" if result.converged else "Not solved"
        console.show_pairs(heading, summary.lines(request.solver.name, file), err=is_taken)
    elif file:
        streams.require_delivered(summary.as_json(told.warnings, file))
    else:
        _hand_over(summary.as_json(told.warnings, None).encode(), None, ".json")
    sys.exit(0 if result.converged else INTERRUPTED if was_interrupted else FAILED)


def _load(plugins: tuple[Path, ...]) -> list[Path]:
    from kbench.config.plugins import load_plugins
    from kbench.support.text import require_file

    for path in plugins:
        require_file(path)
    return list(load_plugins(plugins).helpers)


def _writer(out: Path | None, system: "System", shape: Any, with_names: bool) -> Callable[[Any], None] | None:
    from kbench.report import solutions
    from kbench.report.files import write_whole

    if out is None:
        return None
    suffix, image_shape = out.suffix.lower() or ".csv", getattr(system.A, "image_shape", None)
    picture = (
        getattr(system.A, "picture", None) if suffix in solutions.PICTURES and not (shape or image_shape) else None
    )
    if not (picture and picture(system.A.x0) is not None):
        picture = None
    if suffix in solutions.PICTURES and not picture:
        n = system.A.n if hasattr(system.A, "starting_point") else system.A.shape[1]
        unknown = getattr(system.A, "x0", None)
        of_matrix = unknown.shape if unknown is not None and unknown.ndim == 2 else None
        shape = solutions.picture_shape(n, system.sides, shape or image_shape or of_matrix, suffix)
    else:
        shape = image_shape

    def write(x: Any) -> None:
        if picture:
            content = solutions.as_picture([picture(x)], suffix)
        else:
            content = solutions.encoded(x, suffix, shape, system.names if with_names else [])
        if streams.is_stream(out):
            _hand_over(content, None if out == streams.DASH else out, suffix)
        else:
            write_whole(out, content)

    return write


def _hand_over(content: bytes, pipe: Path | None, suffix: str) -> None:
    """To a pipe, or standard output. If that fails, x is kept in a temporary file."""
    try:
        failure = None if pipe else streams.deliver(content)
        if pipe:
            pipe.write_bytes(content)
    except OSError as error:
        failure = error
    if failure:
        cause = f"{pipe or 'standard output'} cannot be written ({failure.strerror})"
        with (
            contextlib.suppress(OSError),
            tempfile.NamedTemporaryFile(prefix="x-", suffix=suffix, delete=False) as kept,
        ):
            kept.write(content)
            kept.flush()
            cause += f"; x is in {kept.name}"
        raise InputError(cause)


def _solved(request: "Request", system: "System", x0: Any, seed: Any, ridge: Any, write: Any) -> tuple["Result", bool]:
    """With whether it was interrupted."""
    from kbench.driver.drive import Watchers
    from kbench.problem.base import Problem
    from kbench.solving.columns import problems_for, solve_each
    from kbench.solving.solve import carry_out, generator_of

    progress, iterates = Progress(request.stop.metric), list[Callable[[], Any]]()
    request = request._replace(watchers=Watchers(None, progress, iterates.append if system.sides == 1 else None))

    if system.sides > 1:  # only whole results can be put together
        progress.wait()

    def rescue() -> str:
        if not (write and iterates):
            return "No x was written."
        write(iterates[0]())
        return "x was written as it stood, in the middle of a step."

    with progress.watching(), watchdog.rescuing(rescue):
        if not isinstance(system.A, Problem):
            result = carry_out(request, system.A, system.b, x0, seed, ridge)
        elif system.b is None:
            result = carry_out(request, system.A, None, x0, seed, None)
        else:
            result = solve_each(problems_for(cast(Any, system.A), system.b, x0), request, generator_of(seed))
        progress.clear()
        progress.wait()
        if write:
            write(result.x)
    return result, progress.is_interrupted


def _request(given: dict[str, Any], settings: tuple[str, ...]) -> tuple["Request", Any, Any, Any]:
    """With the ridge, the seed and x0."""
    from kbench.config.overrides import plain_setting
    from kbench.driver.contract import SOLVERS
    from kbench.solving.solve import OPTION_KEYS, STOP_KEYS, request_of

    values: dict[str, Any] = {"method": "auto", "seed": 0} | given
    for key, value in map(plain_setting, settings):
        if key in given:
            raise InputError(f"it is given by --{key} too", key)
        values[key] = value
    stop, options = ({key: values.pop(key) for key in group if key in values} for group in (STOP_KEYS, OPTION_KEYS))
    method, seed, x0 = values.pop("method"), values.pop("seed"), values.pop("x0", None)
    return (
        *request_of(SOLVERS.find(method), values, stop, {"history": "sparse"}, options),
        seed,
        Path(x0) if isinstance(x0, str) else x0,
    )


def _start(x0: Any) -> Any:
    from kbench.formats.matrices import read_matrix
    from kbench.problem.arrays import dense

    return dense(read_matrix(x0)) if isinstance(x0, Path) else x0


def _require_writable(out: Path | None, inputs: list[Any]) -> None:
    """Before the work is done."""
    from kbench.report.solutions import require_known_format

    if out is not None and (out.suffix or not streams.is_stream(out)):
        require_known_format(out)
    if out is None or streams.is_stream(out):
        return
    for path in inputs:
        path = Path("/dev/stdin") if path == streams.DASH else path
        if path and os.path.exists(path) and os.path.exists(out) and out.samefile(path):  # noqa: PTH110
            raise InputError(f"{out} is an input, and is left as it is; choose another name for x")
    try:
        if out.is_dir():
            raise InputError(f"{out} is a folder; name a file for x")
        tempfile.TemporaryFile(dir=next(folder for folder in out.absolute().parents if folder.exists())).close()
    except OSError as error:
        raise InputError(f"{out} cannot be written ({error.strerror})") from None
