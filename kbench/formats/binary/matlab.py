"""MATLAB files up to version 7."""

import io
import warnings
from collections.abc import Iterator
from typing import Any, Literal

import scipy.io

from kbench.formats.readings import tell
from kbench.formats.stored import Choices, Stored, damage_reported, require_room
from kbench.formats.variables import choose_arrays, in_memory

HEADER_BYTES = 128
DEEPEST_STRUCT = 4


def read_matlab(data: bytes, name: object, choices: Choices) -> Stored:
    tell(name, "MATLAB")
    variables: dict[str, Any] = {}
    with damage_reported(name, "MATLAB"), warnings.catch_warnings():
        warnings.simplefilter("error")  # SciPy only warns of a variable that it cannot read
        for part in _one_file_a_variable(data):
            try:
                listing = scipy.io.whosmat(io.BytesIO(part))
            except TypeError:  # an object of a class has no shape
                continue
            for variable, shape, kind in listing:
                entries = float(sum(shape)) if kind in ("sparse", "logical") else float(shape[0]) * shape[-1]
                require_room(name, 8.0 * entries, f"the variable {variable}, of shape {shape},")
            for variable, value in scipy.io.loadmat(io.BytesIO(part), spmatrix=False).items():
                variables |= {} if variable.startswith("__") else dict(_with_fields(variable, value))
    return choose_arrays(in_memory(variables), name, choices)


def _one_file_a_variable(data: bytes) -> Iterator[bytes]:
    """So that one which SciPy cannot read does not hide the others. Version 4 has no header, and stays whole."""
    orders: dict[bytes, Literal["little", "big"]] = {b"IM": "little", b"MI": "big"}
    if not (order := orders.get(data[HEADER_BYTES - 2 : HEADER_BYTES])) or 0 in data[:4]:
        yield data
        return
    start = HEADER_BYTES
    while start < len(data):
        end = start + 8 + int.from_bytes(data[start + 4 : start + 8], order)
        if end > len(data):
            raise ValueError("it is cut short")
        yield data[:HEADER_BYTES] + data[start:end]
        start = end


def _with_fields(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    fields = getattr(getattr(value, "dtype", None), "names", None)
    if fields and value.size == 1 and key.count(".") < DEEPEST_STRUCT:
        for field in fields:
            yield from _with_fields(f"{key}.{field}", value.flat[0][field])
    else:
        yield key, value
