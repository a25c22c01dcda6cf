"""The text that Octave's `save` writes by default: lines of `# key: value` over the numbers of each variable."""

import functools
import math
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy.sparse

from kbench.formats.readings import tell
from kbench.formats.stored import Choices, Stored, assemble, require_room
from kbench.formats.text.numbers import real_number, whole_number
from kbench.formats.variables import Variable, choose_arrays
from kbench.kernels.rows import Array
from kbench.support.errors import counted
from kbench.support.text import FileError, decode

START = re.compile(rb"^[#%] name: .*\n[#%] type: ", re.M)
KEY = re.compile(r"[#%] (\w+): (.*)")
NUMERIC = re.compile(r"(global )?(float |sparse |u?int\d+ )?(complex |bool )?(diagonal |permutation )?matrix")
RANGE = re.compile(r"(global )?(double_)?range")


@dataclass
class Block:
    name: str
    line: int
    keys: dict[str, str] = field(default_factory=dict)
    tokens: list[str] = field(default_factory=list)

    def size(self, key: str) -> int:
        return whole_number(self.keys.get(key, "").strip() or "none", f"its {key}")

    @property
    def kind(self) -> str:
        return self.keys.get("type", "").strip()


def looks_like_octave(text: bytes) -> bool:
    return START.search(text, 0, 2000) is not None


def read_octave(data: bytes, name: object, choices: Choices) -> Stored:
    arrays: dict[str, Variable] = {}
    parents: list[str | None] = []  # for each block still to come inside a struct or a cell: its prefix, or None
    blocks = _blocks(decode(data, name))
    for block in blocks:
        prefix = parents.pop() if parents else ""
        key = None if prefix is None else prefix + block.name
        try:
            if "struct" in block.kind or block.kind.endswith("cell"):
                count = math.prod(_shape(block)) if block.kind.endswith("cell") else block.size("length")
                parents += [f"{key}." if key and "scalar struct" in block.kind else None] * min(count, len(blocks))
            elif key and (NUMERIC.fullmatch(block.kind) or RANGE.fullmatch(block.kind)):
                arrays[key] = Variable(_shape(block), functools.partial(_load, block, name))
        except (ValueError, OverflowError) as error:
            raise FileError(name, f"in {block.name}: {error}", block.line) from None
    tell(name, "Octave's text")
    return choose_arrays(arrays, name, choices)


def _blocks(text: str) -> list[Block]:
    blocks = [Block("", 1)]
    for line, content in enumerate(text.split("\n"), 1):
        if not (key := KEY.fullmatch(content)):
            blocks[-1].tokens += [] if content.startswith(("#", "%")) else content.split()
        elif key[1] == "name":
            blocks.append(Block(key[2].strip(), line))
        else:
            blocks[-1].keys[key[1]] = key[2]
    return blocks[1:]


def _shape(block: Block) -> tuple[int, ...]:
    if RANGE.fullmatch(block.kind):
        first, last, step = map(real_number, block.tokens[:3])
        return 1, max(math.floor((last - first) / step + 1e-10) + 1, 0) if step else 0
    if "ndims" in block.keys:
        return tuple(whole_number(token, "a size") for token in block.tokens[: block.size("ndims")])
    return (block.size("size"),) * 2 if "permutation" in block.kind else (block.size("rows"), block.size("columns"))


def _number(token: str) -> float | complex:
    return complex(*map(real_number, token.strip("()").split(",")[:2])) if token.startswith("(") else real_number(token)


def _load(block: Block, name: object) -> Any:
    shape = _shape(block)
    require_room(name, 16.0 * sum(shape), f"the variable {block.name}, of shape {shape},", block.line)
    try:
        return _built(block, shape, np.array(list(map(_number, block.tokens))))
    except (ValueError, IndexError) as error:
        raise FileError(name, f"in {block.name}: {error}", block.line) from None


def _built(block: Block, shape: Any, numbers: Array) -> Any:
    def exactly(count: int, values: Array) -> Array:
        if len(values) != count:
            raise ValueError(f"expected {counted(count, 'number')}, found {len(values)}")
        return values

    if RANGE.fullmatch(block.kind):
        return numbers[0] + numbers[2] * np.arange(shape[1])[None]
    if "ndims" in block.keys:
        return exactly(math.prod(shape), numbers[len(shape) :]).reshape(shape, order="F")
    if "diagonal" in block.kind:
        return scipy.sparse.diags_array(exactly(min(shape), numbers), shape=shape)
    if "permutation" in block.kind:
        ends = [exactly(shape[0], numbers), np.arange(1, shape[0] + 1)]
        entries = np.column_stack([*ends[:: 1 if block.keys.get("orient") == "c" else -1], np.ones(shape[0])])
    elif "sparse" in block.kind:
        entries = exactly(3 * block.size("nnz"), numbers).reshape(-1, 3)
    else:
        return exactly(math.prod(shape), numbers).reshape(shape)
    places = entries[:, :2].real
    if not ((places >= 1) & (places <= shape) & (np.floor(places) == places)).all():
        raise ValueError(f"an index is outside the matrix, which is {shape[0]} x {shape[1]}")
    rows, columns = places.astype(np.int64).T - 1
    return assemble(rows, columns, entries[:, 2], shape, "general")
