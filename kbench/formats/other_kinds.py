"""Recognising a linear program or a graph that was given in place of a matrix."""

import json
import re
from typing import NamedTuple

from kbench.support.text import plain_suffix

HEAD_BYTES = 4096


class Kind(NamedTuple):
    noun: str
    generator: str
    key: str
    suffixes: tuple[str, ...]
    start: re.Pattern[bytes]

    def advice(self, name: object) -> str:
        example = f"problem: {{generator: {self.generator}, {self.key}: {json.dumps(str(name), ensure_ascii=False)}}}"
        return f"read it in a config with the generator `{self.generator}`, as in `{example}`"


KINDS = (
    Kind("a linear program", "lp", "path", (".mps",), re.compile(rb"^ROWS\s*\n +[NELG] ", re.M)),
    Kind(
        "a graph",
        "gossip",
        "graph",
        (".gml", ".graphml", ".edges", ".edgelist", ".adjlist", ".metis", ".graph"),
        re.compile(rb"^graph\s*\[|<graphml\b|^# FromNodeId\b", re.M),
    ),
)


def other_kind(data: bytes, name: object) -> Kind | None:
    suffix = plain_suffix(str(name))
    return next((kind for kind in KINDS if suffix in kind.suffixes or kind.start.search(data[:HEAD_BYTES])), None)
