"""A command whose help lists its options under headings."""

from collections.abc import Mapping
from typing import Any

import click


class GroupedCommand(click.Command):
    """``headings`` gives each heading its options' names. The last heading also takes the rest."""

    def __init__(self, *arguments: Any, headings: Mapping[str, str], **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._headings = headings

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        flags = (each for each in self.get_params(ctx) if isinstance(each, click.Option))
        records = {each.name: each.get_help_record(ctx) for each in flags}
        left = {name: record for name, record in records.items() if record}
        groups = {
            heading: [left.pop(name) for name in names.split()]
            for heading, names in self._headings.items()
        }
        groups[next(reversed(groups))] += left.values()
        for heading, rows in groups.items():
            with formatter.section(heading):
                formatter.write_dl(rows)
