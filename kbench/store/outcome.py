"""A finished run, as the store holds it."""

import io
from typing import NamedTuple

import numpy as np

from kbench.kernels.rows import Array


class Outcome(NamedTuple):
    task: str
    repetition: int
    seed: int
    status: str
    iterations: int | None = None
    epochs: float | None = None
    evaluations: int | None = None
    flops: float | None = None
    setup_seconds: float | None = None
    seconds: float | None = None
    final: float | None = None
    parameters: str = "{}"
    info: str = "{}"
    error: str | None = None
    history_columns: str = ""
    history: bytes = b""
    arrays: bytes | None = None


def pack_history(history: dict[str, Array]) -> tuple[str, bytes]:
    return ",".join(history), np.array(list(history.values()), dtype="<f8").tobytes()


def unpack_history(columns: str, values: bytes) -> dict[str, Array]:
    names = columns.split(",")
    return dict(zip(names, np.frombuffer(values, dtype="<f8").reshape(len(names), -1), strict=True)) if values else {}


def pack_arrays(arrays: dict[str, Array]) -> bytes:
    buffer = io.BytesIO()
    np.savez_compressed(buffer, allow_pickle=False, **arrays)
    return buffer.getvalue()


def unpack_arrays(packed: bytes | None) -> dict[str, Array]:
    return dict(np.load(io.BytesIO(packed), allow_pickle=False)) if packed else {}
