"""A solution as a file."""

import io
import math
from collections.abc import Callable
from pathlib import Path

import numpy as np
import scipy.io

from kbench.analysis.likeness import grey_scale
from kbench.kernels.rows import Array
from kbench.support.errors import InputError, listed

PICTURES = (".png", ".tif", ".tiff")


def _as_text(x: Array, file: io.BytesIO) -> None:
    for row in x.reshape(len(x), -1).tolist():
        fields = (f"{v.real!r}{v.imag:+}j" if isinstance(v, complex) else repr(v) for v in row)
        file.write(f"{','.join(fields)}\n".encode())


WRITERS: dict[str, Callable[[Array, io.BytesIO], object]] = {
    ".npy": lambda x, file: np.save(file, x),
    ".mtx": lambda x, file: scipy.io.mmwrite(file, x.reshape(len(x), -1), precision=17, symmetry="general"),
    ".mat": lambda x, file: scipy.io.savemat(file, {"x": x}, oned_as="column"),
    ".csv": _as_text,
}


def require_known_format(path: Path) -> None:
    if path.suffix.lower() not in (*WRITERS, *PICTURES):
        raise InputError(f"{path}: its suffix picks the format, and must be {listed([*WRITERS, *PICTURES])}")


def picture_shape(n: int, sides: int, known: tuple[int, ...] | None) -> tuple[int, ...]:
    shape = known or (math.isqrt(n),) * 2
    if sides > 1:
        raise InputError(f"a picture holds one solution, not {sides}; choose one with --rhs-column, or write .npy")
    if math.prod(shape) != n:
        stated = f"{shape[0]} x {shape[1]} pixels" if known else "a square picture; give its --shape"
        raise InputError(f"x has {n} entries, which do not make {stated}")
    return shape


def encoded(x: Array, path: Path, shape: tuple[int, ...] | None) -> bytes:
    """Numbers at full precision; a TIFF in 32 bits, and a PNG in 8 bits of grey. A complex picture is its modulus."""
    file, suffix = io.BytesIO(), path.suffix.lower()
    if suffix in WRITERS:
        WRITERS[suffix](x.astype(np.result_type(x, float)) if suffix == ".mtx" else x, file)
        return file.getvalue()
    from PIL import Image

    image = (abs(x) if np.iscomplexobj(x) else x).reshape(shape or ())
    if suffix == ".png":
        black, white = grey_scale(image)
        Image.fromarray(
            np.rint(255 * np.nan_to_num((image - black) / (white - black)).clip(0, 1)).astype(np.uint8)
        ).save(file, "png")
    else:
        Image.fromarray(image.astype(np.float32)).save(file, "tiff")
    return file.getvalue()
