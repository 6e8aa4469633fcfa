"""Writes the reference in ``commands.md`` from the commands themselves. Run it as `make docs`."""

import re
from collections.abc import Iterator
from pathlib import Path

import click

from mosaic.cli.main import cli

PAGE = Path(__file__).with_name("commands.md")
MARK = "<!-- The rest of this page is written by make_commands.py. -->\n"

# Those that share the most flags come first, since a flag is explained where it is first met.
_FIRST = ("convert", "sing", "say", "retouch", "live", "studio")


def commands() -> Iterator[tuple[str, click.Command]]:
    for name in [*_FIRST, *sorted(cli.commands.keys() - set(_FIRST))]:
        command = cli.commands[name]
        if isinstance(command, click.Group):
            yield from ((f"{name} {inner}", each) for inner, each in command.commands.items())
        else:
            yield name, command


def page_text() -> str:
    explained = set[tuple[str, str]]()
    sections = [_section(name, command, explained) for name, command in commands()]
    introduction = PAGE.read_text("utf-8").partition(MARK)[0]
    return introduction + MARK + "".join(sections)


def _section(name: str, command: click.Command, explained: set[tuple[str, str]]) -> str:
    context = click.Context(command)
    usage = " ".join(["mosaic", name, *command.collect_usage_pieces(context)])
    summary = " ".join((command.help or "").split("\n\n")[0].split())
    rows = []
    repeated = []
    for option in command.params:
        if not isinstance(option, click.Option) or not (record := option.get_help_record(context)):
            continue
        spelling, meaning = record[0], option.help or ""
        if (spelling, meaning) in explained:
            repeated.append(f"`{max(option.opts, key=len)}`")
        else:
            explained.add((spelling, meaning))
            rows.append(f"| `{_cell(spelling)}` | {_cell(_with_flags_as_code(meaning))} |\n")

    text = f"\n## mosaic {name}\n\n{summary}\n\n```text\n{usage}\n```\n"
    if rows:
        text += "\n| Flag | What it does |\n|---|---|\n" + "".join(rows)
    if repeated:
        text += f"\nIt also takes {', '.join(repeated)}, as described above.\n"
    return text


def _with_flags_as_code(text: str) -> str:
    return re.sub(r"(?<![\w`])--[a-z-]+", r"`\g<0>`", text)


def _cell(text: str) -> str:
    return text.replace("|", "\\|")


if __name__ == "__main__":
    PAGE.write_text(page_text(), "utf-8")
