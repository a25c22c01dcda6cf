"""The disk cache of compiled code that has a user's code in it. Each entry is named after all that it has frozen."""

import contextlib
import hashlib
import io
import os
import pickle
import uuid
from typing import Any

from numba import types

from kbench.kernels.cache import folder_for
from kbench.kernels.frozen import frozen_digest
from kbench.kernels.pipeline import is_numba_extended, rebuilt, reduced
from kbench.kernels.refusals import with_parts

MOST_ENTRIES = 500
CHECKSUM_BYTES = 32
PLAIN_RESULTS = (types.Number, types.Boolean, types.Array, types.NoneType, types.Tuple, types.UniTuple)
"""Code that returns a named tuple holds a pickle of its class, which another process would take for a new class."""


class Entry:
    """That of one function for one signature. Its `path` is None if the code cannot be cached."""

    def __init__(self, dispatcher: Any, function: Any, signature: tuple[Any, ...]) -> None:
        self._dispatcher = dispatcher
        classes = [kind.instance_class for kind in with_parts(signature) if isinstance(kind, types.BaseNamedTuple)]
        self._definitions = [function, *classes]
        digest = frozen_digest(self._definitions)
        folder = folder_for(dispatcher)
        self.path = None
        if digest and folder and not is_numba_extended():
            key = repr((digest, signature, dispatcher.targetoptions.get("boundscheck")))
            self.path = folder / "users" / hashlib.sha256(key.encode()).hexdigest()

    def load(self) -> Any:
        """The compiled function, or None."""
        if self.path is None:
            return None
        with contextlib.suppress(Exception):  # it is missing, or names a module that is gone
            content = self.path.read_bytes()
            payload = content[CHECKSUM_BYTES:]
            if hashlib.sha256(payload).digest() == content[:CHECKSUM_BYTES]:
                os.utime(self.path)
                reader = _Reader(io.BytesIO(payload))
                reader.definitions = self._definitions
                return rebuilt(self._dispatcher, reader.load())
        return None

    def save(self) -> None:
        """What the dispatcher has compiled. The entries that are longest unused make room."""
        (result,) = self._dispatcher.overloads.values()
        is_plain = all(isinstance(kind, PLAIN_RESULTS) for kind in with_parts([result.signature.return_type]))
        if self.path is None or not is_plain or result.library.has_dynamic_globals:
            return
        payload = io.BytesIO()
        writer = _Writer(payload)
        writer.positions = {id(definition): position for position, definition in enumerate(self._definitions)}
        with contextlib.suppress(OSError, pickle.PicklingError, AttributeError, TypeError):
            writer.dump(reduced(result))
            self.path.parent.mkdir(exist_ok=True)
            partial = self.path.with_name(uuid.uuid4().hex)
            partial.write_bytes(hashlib.sha256(payload.getvalue()).digest() + payload.getvalue())
            partial.replace(self.path)
            for old in sorted(self.path.parent.iterdir(), key=os.path.getmtime)[:-MOST_ENTRIES]:
                old.unlink()


class _Writer(pickle.Pickler):
    """A user's class may have no name that a later process can import, so its place in the digest stands for it."""

    positions: dict[int, int]

    def persistent_id(self, value: Any) -> int | None:
        return self.positions.get(id(value))


class _Reader(pickle.Unpickler):
    definitions: list[Any]

    def persistent_load(self, position: int) -> Any:
        return self.definitions[position]
