"""A YAML file as entries. Every value stays text, and no object is constructed."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mosaic.errors import MosaicError
from mosaic.score.limits import DEEPEST, MOST_ALIASED_VALUES
from mosaic.score.utau.entry import Entry
from mosaic.system.remarks import Remarks

_MERGE_KEY = "<<"


class _Node(NamedTuple):
    line: int
    value: Any  # text, a list or an Entry
    size: int  # the count of values in it, with its aliases written out


@dataclass
class _OpenCollection:
    line: int
    anchor: str | None
    nodes: list[_Node] = field(default_factory=list)


def read_yaml(text: str, remarks: Remarks) -> Entry:
    import yaml  # only this format needs it

    builder = _Builder(remarks)
    try:
        for event in yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader)):
            line = event.start_mark.line + 1 if event.start_mark else 1
            if isinstance(event, yaml.ScalarEvent):
                builder.add(_Node(line, event.value, 1), event.anchor)
            elif isinstance(event, yaml.AliasEvent):
                builder.repeat(line, event.anchor)
            elif isinstance(event, yaml.CollectionStartEvent):
                builder.open(line, event.anchor)
            elif isinstance(event, yaml.CollectionEndEvent):
                builder.close(is_mapping=isinstance(event, yaml.MappingEndEvent))
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        raise MosaicError(f"line {mark.line + 1 if mark else 1}: is not sound YAML") from error
    return builder.first_mapping()


class _Builder:
    def __init__(self, remarks: Remarks) -> None:
        self._remarks = remarks
        self._open = [_OpenCollection(0, None)]  # the outermost holds the documents
        self._anchored = dict[str | None, _Node]()
        self._aliased_count = 0

    def add(self, node: _Node, anchor: str | None = None) -> None:
        self._open[-1].nodes.append(node)
        if anchor:
            self._anchored[anchor] = node

    def repeat(self, line: int, anchor: str | None) -> None:
        if anchor not in self._anchored:
            raise MosaicError(f"line {line}: has an alias of nothing that comes before it")
        self._aliased_count += self._anchored[anchor].size
        if self._aliased_count > MOST_ALIASED_VALUES:
            raise MosaicError(
                f"line {line}: its aliases stand for more than the limit of "
                f"{MOST_ALIASED_VALUES} values"
            )
        self.add(self._anchored[anchor])

    def open(self, line: int, anchor: str | None) -> None:
        self._open.append(_OpenCollection(line, anchor))
        if len(self._open) > DEEPEST:
            raise MosaicError(f"line {line}: is nested deeper than the limit of {DEEPEST} levels")

    def close(self, *, is_mapping: bool) -> None:
        closed = self._open.pop()
        value = self._entry(closed) if is_mapping else [node.value for node in closed.nodes]
        size = 1 + sum(node.size for node in closed.nodes)
        self.add(_Node(closed.line, value, size), closed.anchor)

    def first_mapping(self) -> Entry:
        documents = (node.value for node in self._open[0].nodes if isinstance(node.value, Entry))
        return next(documents, Entry(1, {}, self._remarks))

    def _entry(self, mapping: _OpenCollection) -> Entry:
        pairs = zip(mapping.nodes[::2], mapping.nodes[1::2], strict=True)
        values = {key.value: node[:2] for key, node in pairs if isinstance(key.value, str)}
        entry = Entry(mapping.line, values, self._remarks)
        for merged in entry.entries(_MERGE_KEY):
            for key, value in merged.values.items():
                values.setdefault(key, value)
        return entry
