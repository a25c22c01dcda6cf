"""Choosing the matrix and its right-hand side among the variables of a file."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse

from kbench.formats.stored import Choices, Stored
from kbench.support.errors import unknown
from kbench.support.text import FileError


def is_numeric(value: Any) -> bool:
    return (scipy.sparse.issparse(value) or isinstance(value, np.ndarray)) and value.dtype.kind in "biufc"


def checked_array(value: Any, name: object) -> Any:
    """A 2-D array of floats, dense or CSR."""
    if not is_numeric(value):
        raise FileError(name, f"expected numbers, not {getattr(value, 'dtype', type(value).__name__)}")
    if not 1 <= value.ndim <= 2:
        raise FileError(name, f"expected a matrix or a vector, not an array of shape {value.shape}")
    if hasattr(value, "check_format"):
        try:
            value.check_format(full_check=True)
        except ValueError as error:
            raise FileError(name, f"the sparse matrix is damaged ({error})") from None
    value = value.reshape((value.shape[0], 1)) if value.ndim == 1 else value
    value = value.astype(complex if value.dtype.kind == "c" else float, copy=False)
    return scipy.sparse.csr_array(value) if scipy.sparse.issparse(value) else value


def choose_arrays(variables: Mapping[str, Any], name: object, choices: Choices) -> Stored:
    arrays = {key: value for key, value in variables.items() if is_numeric(value)}
    if not arrays:
        raise FileError(name, "the file holds no array of numbers")
    matrices = [key for key, value in arrays.items() if value.ndim == 2 and min(value.shape) > 1]
    candidates = [key for key in arrays if key == "A"] or matrices or list(arrays)
    if choices.variable is None and len(candidates) > 1:
        raise FileError(name, f"the file holds several arrays ({', '.join(candidates)}); name one with `variable`")
    chosen = choices.variable or candidates[0]
    if chosen not in arrays:
        raise FileError(name, unknown("variable", chosen, arrays))
    A, b = checked_array(arrays[chosen], name), arrays.get("b") if chosen != "b" else None
    return Stored(A, None if b is None else checked_array(b, name))
