import re

import pytest

from tests.scores import midi, saved


def entries(run, command):
    """The help of each flag, on one line."""
    text = " ".join(run(command, "--help").stdout.rpartition("\n  mosaic")[2].split())
    return {found[1]: found[0] for found in re.finditer(r"(--[a-z-]+) .*?(?= --[a-z]|$)", text)}


def test_the_help_gives_the_defaults_of_the_commands_own_model(run):
    assert entries(run, "convert")["--clarity"].endswith("The default is 0.4.")
    assert entries(run, "say")["--clarity"].endswith("The default is 0.")


def test_the_help_offers_nothing_that_is_refused(run):
    assert not re.search("auto|classic|--stem|--choir|--encoder", run("live", "--help").stdout)
    assert "auto" not in entries(run, "retouch")["--transpose"]


@pytest.mark.parametrize(
    ("words", "right"),
    [
        ("convert scores/a.mid -o a.wav", "sing"),
        ("convert scores -o out", "sing"),
        ("say --file scores/a.mid -o a.wav", "sing"),
        ("sing guide.wav -o a.wav", "convert"),
        ("sing takes -o out", "convert"),
    ],
)
def test_the_right_command_is_named(here, takes, run, words, right):
    saved("scores/a.mid", midi([(0, "note", 60, 1)]))
    assert f"`mosaic {right}`" in run(*words.split(), "-l", "starter", status=1).stderr
