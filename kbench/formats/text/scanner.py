"""A compiled test that text is plain rows of plain numbers, which SciPy's fast reader gets right."""

import functools

import numpy as np

from kbench.kernels.compiler import kernel
from kbench.kernels.rows import Array

DIGITS, BLANKS = b"0123456789", b" \t\r"
REJECTED, LINE_START = 0, 1
GRAMMARS: dict[str, dict[str, dict[bytes, str]]] = {
    "index": {"start": {DIGITS: "done"}, "done": {DIGITS: "done"}},
    "integer": {"start": {b"-": "sign", DIGITS: "done"}, "sign": {DIGITS: "done"}, "done": {DIGITS: "done"}},
    "real": {
        "start": {b"-": "sign", DIGITS: "done whole", b".": "point"},
        "sign": {DIGITS: "done whole", b".": "point"},
        "done whole": {DIGITS: "done whole", b".": "done fraction", b"eE": "e"},
        "point": {DIGITS: "done fraction"},
        "done fraction": {DIGITS: "done fraction", b"eE": "e"},
        "e": {b"+-": "e sign", DIGITS: "done exponent"},
        "e sign": {DIGITS: "done exponent"},
        "done exponent": {DIGITS: "done exponent"},
    },
}
"""For each kind of field, the moves between states. A field may end in a state named `done...`."""


@functools.cache
def _transitions(fields: tuple[str, ...]) -> Array:
    """The next state for each state and byte, both scaled so that the look-up is one addition."""
    states = [(k, state) for k, field in enumerate(fields) for state in GRAMMARS[field]] + [(len(fields), "start")]
    number = {state: LINE_START + position for position, state in enumerate(states)}
    table = np.zeros((len(states) + 1, 256), dtype=np.uint16)
    for (k, state), row in number.items():
        for characters, following in (GRAMMARS[fields[k]][state] if k < len(fields) else {}).items():
            table[row, list(characters)] = number[k, following]
        ended = k + state.startswith("done")
        if state == "start" or state.startswith("done"):
            table[row, list(BLANKS)] = number[ended, "start"]
            table[row, ord("\n")] = LINE_START if ended in (0, len(fields)) else REJECTED
    return (table * 256).ravel()


@kernel
def _all_accepted(text: Array, table: Array, cuts: Array) -> bool:
    """Four pieces at once, since each look-up waits for the one before."""
    start = np.uint64(LINE_START * 256)
    a = b = c = d = start
    common = min(cuts[1] - cuts[0], cuts[2] - cuts[1], cuts[3] - cuts[2], cuts[4] - cuts[3])
    first, second, third, fourth = text[cuts[0] :], text[cuts[1] :], text[cuts[2] :], text[cuts[3] :]
    for k in range(common):
        a = np.uint64(table[a + first[k]])
        b = np.uint64(table[b + second[k]])
        c = np.uint64(table[c + third[k]])
        d = np.uint64(table[d + fourth[k]])
    for piece, state in enumerate((a, b, c, d)):
        for k in range(cuts[piece] + common, cuts[piece + 1]):
            state = np.uint64(table[state + text[k]])
        if table[state + np.uint64(10)] != start:
            return False
    return True


def is_plain(data: bytes, start: int, fields: tuple[str, ...]) -> bool:
    """Whether each line from `start` is blank or holds just these kinds of field."""
    quarters = (data.find(b"\n", start + k * (len(data) - start) // 4) + 1 or len(data) for k in (1, 2, 3))
    cuts = np.array([start, *quarters, len(data)])
    return bool(_all_accepted(np.frombuffer(data, dtype=np.uint8), _transitions(fields), cuts))
