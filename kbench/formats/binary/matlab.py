"""MATLAB files up to version 7: the collection's `Problem` struct, or named variables."""

import io
import warnings
from typing import Any

import scipy.io

from kbench.formats.binary.named_arrays import choose_arrays
from kbench.formats.stored import Choices, Stored, damage_reported, require_room
from kbench.support.text import FileError


def read_matlab(data: bytes, name: object, choices: Choices) -> Stored:
    if data.startswith(b"MATLAB 7.3"):
        raise FileError(name, "this is a version 7.3 (HDF5) file; in MATLAB, save it again with the option -v7")
    if data.startswith(b"# Created by Octave"):
        raise FileError(name, "this is in Octave's text format; save it again with the option -v7")
    with damage_reported(name, "MATLAB"), warnings.catch_warnings():
        warnings.simplefilter("error")  # SciPy only warns of a variable that it cannot read
        for variable, shape, kind in scipy.io.whosmat(io.BytesIO(data)):
            entries = float(sum(shape)) if kind in ("sparse", "logical") else float(shape[0]) * shape[-1]
            require_room(name, 8.0 * entries, f"the variable {variable}, of shape {shape},")
        variables: dict[str, Any] = scipy.io.loadmat(io.BytesIO(data), spmatrix=False)
    problem = variables.get("Problem")
    if problem is not None and getattr(problem.dtype, "names", None) and problem.size == 1:
        variables |= {field: problem.flat[0][field] for field in problem.dtype.names}
    return choose_arrays(variables, name, choices)
