"""Parsing YAML into the tree of `document.py`.

PyYAML's own loader takes 1e-6 for text and 010 for eight, and lets a repeated key win in silence. So only its
parser is used.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from kbench.config.document import MAX_DEPTH, Map, Place, Seq, plain_scalar
from kbench.support.errors import brief
from kbench.support.text import FileError, as_utf8, decode, read_bytes

MAX_BYTES = 2_000_000
MAX_VALUES = 500_000
"""With aliases expanded."""

PARSER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def read_yaml(path: Path, name: str) -> tuple[Any, str]:
    """The document and its text. `name` is what errors call the file."""
    data = as_utf8(read_bytes(path, MAX_BYTES), name)
    try:
        re.sub(rb"(^|\s)#[^\n]*", rb"\1", data).decode()
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise FileError(name, "this line is in a legacy encoding; save the file as UTF-8", line) from None
    text = decode(data, name)
    return parse_yaml(text, name, path.parent), text


def parse_yaml(text: str, source: str, folder: Path) -> Any:
    return _parse(text, _Builder(source, folder, numbered=True))


def parse_value(text: str, place: Place) -> tuple[Any, Place]:
    """A value from the command line, and its place."""
    builder = _Builder(place.source, place.folder, numbered=False)
    value = _parse(text, builder)
    return value, builder.spelt(value, place)


def _parse(text: str, builder: "_Builder") -> Any:
    # No-break spaces come with text pasted from a web page.
    events = yaml.parse(text.replace("\xa0", " "), Loader=PARSER)
    try:
        documents = [builder.node(next(events), events, 0) for event in events if _starts_document(event)]
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, builder) from None
    except (yaml.reader.ReaderError, UnicodeError) as error:
        position = getattr(error, "position", 0)
        raise builder.place(text.count("\n", 0, position)).error("a control character is not allowed here") from None
    documents = [document for document in documents if document is not None]
    if len(documents) > 1:
        raise FileError(builder.source, "the file holds several YAML documents; keep one to a file")
    return documents[0] if documents else None


def _starts_document(event: yaml.Event) -> bool:
    return isinstance(event, yaml.DocumentStartEvent)


def _syntax_error(error: yaml.MarkedYAMLError, text: str, builder: "_Builder") -> FileError:
    line = error.problem_mark.line if error.problem_mark else 0
    cause = f"not valid YAML: {error.problem}"
    if re.match(r" *\t", "".join(text.split("\n")[line : line + 1])):
        cause = "a tab indents this line; YAML needs spaces"
    elif error.context and error.context_mark and error.context_mark.line != line:
        cause += f" ({error.context} from line {error.context_mark.line + 1})"
    return builder.place(line).error(cause)


class _Builder:
    def __init__(self, source: str, folder: Path, numbered: bool) -> None:
        self.source, self.folder, self.numbered = source, folder, numbered
        self.anchors: dict[str, tuple[Any, int, int, str]] = {}
        self.last_scalar = ""
        self.values = 0
        self.deepest = 0

    def place(self, line_from_zero: int) -> Place:
        return Place(self.source, line_from_zero + 1 if self.numbered else None, self.folder)

    def spelt(self, value: Any, place: Place) -> Place:
        """The place of the value that was built last."""
        return replace(place, typed=self.last_scalar) if isinstance(value, int | float) else place

    def node(self, event: Any, events: Iterator[Any], depth: int) -> Any:
        place = self.place(event.start_mark.line)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise place.error(f"the alias *{event.anchor} has no complete anchor before it")
            value, size, height, self.last_scalar = self.anchors[str(event.anchor)]
            self._count(size, depth + height, place)
            return value
        if event.tag not in (None, "!", "tag:yaml.org,2002:str"):
            raise place.error(f"tags such as {brief(event.tag)} are not supported")
        values_before, deepest_before, self.deepest = self.values, self.deepest, 0
        self._count(1, depth, place)
        if isinstance(event, yaml.ScalarEvent):
            value = event.value if event.style or event.tag else plain_scalar(event.value)
            self.last_scalar = event.value or self.last_scalar
        elif isinstance(event, yaml.SequenceStartEvent):
            value = Seq(place)
            while not isinstance(item := next(events), yaml.SequenceEndEvent):
                entry = self.node(item, events, depth + 1)
                value.add(entry, self.spelt(entry, self.place(item.start_mark.line)))
        else:
            value = self._mapping(place, events, depth)
        if event.anchor:
            self.anchors[event.anchor] = (value, self.values - values_before, self.deepest - depth, self.last_scalar)
        self.deepest = max(self.deepest, deepest_before)
        return value

    def _count(self, values: int, depth: int, place: Place) -> None:
        self.values += values
        self.deepest = max(self.deepest, depth)
        if self.values > MAX_VALUES:
            raise place.error(f"with its aliases expanded the file has over {MAX_VALUES:,} values")
        if depth > MAX_DEPTH:
            raise place.error(f"nested more than {MAX_DEPTH} levels deep")

    def _mapping(self, place: Place, events: Iterator[Any], depth: int) -> Map:
        own, inherited = Map(place), Map(place)
        while not isinstance(key := next(events), yaml.MappingEndEvent):
            at = self.place(key.start_mark.line)
            if not isinstance(key, yaml.ScalarEvent):
                raise at.error("a key must be a plain word")
            if key.value in own:
                first = f", first on line {own.places[key.value].line}" if self.numbered else ""
                raise at.error(f"the key {brief(key.value)} is given twice{first}")
            value = self.node(next(events), events, depth + 1)
            if key.value != "<<":
                own.put(key.value, value, self.spelt(value, at))
                continue
            for parent in reversed(value) if isinstance(value, Seq) else [value]:
                if not isinstance(parent, Map):
                    raise at.error("`<<` takes a mapping or a list of mappings")
                inherited = inherited.overlaid(parent)
        return inherited.overlaid(own)
