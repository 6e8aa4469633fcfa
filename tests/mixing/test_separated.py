"""A separator's folders, as they are."""

import json
from pathlib import Path

import pytest

from mosaic.mixing.separated import backing_of, is_vocal
from tests.signals import band_db, phrase, read, tone, write


@pytest.mark.parametrize(
    ("vocal", "backing", "others"),
    [
        ("vocals.wav", ["no_vocals.wav"], ["no_vocals.mp3", "drums.wav", "mixture.wav"]),
        ("vocals.mp3", ["drums.mp3", "bass.mp3", "other.mp3"], ["no_drums.mp3", "cover.jpg"]),
        ("Vocals.wav", ["accompaniment.wav"], ["._accompaniment.wav"]),
        (
            "1_Yes_(Vocals).wav",
            ["1_Yes_(Instrumental).wav"],
            ["2_No_(Instrumental).wav", "Yes.wav"],
        ),
        ("A (Live)_(Vocals)_b.flac", ["A (Live)_(Other)_b.flac"], ["A (Live)_(Other)_a.flac"]),
        (
            "my song_vocals.wav",
            ["my song_no_vocals.wav", "my song_backing_vocals.wav"],
            ["bass.wav"],
        ),
    ],
)
def test_the_backing_is_found_by_name(tmp_path, vocal, backing, others):
    for name in (vocal, *backing, *others):
        (tmp_path / name).touch()
    assert [path.name for path in tmp_path.iterdir() if is_vocal(path)] == [vocal]
    assert [path.name for path in backing_of(tmp_path / vocal)] == backing


def test_a_batch_converts_the_vocals_and_remixes_each_song(here, run):
    for name in ("one/vocals", "uvr/Two_(Vocals)", "lonely/vocals"):
        write(f"stems/{name}.wav", phrase())
    write("stems/one/no_vocals.wav", 0.2 * tone(80, 2, harmonics=1))
    write("stems/uvr/Two_(Instrumental).flac", 0.2 * tone(120, 2, harmonics=1))
    words = (
        "convert",
        "stems",
        "-l",
        "starter",
        "-o",
        "out",
        "--backing",
        "auto",
        "--remix",
        "mix",
    )

    summary = json.loads(run(*words, "--json", status=1).stdout)
    assert (summary["converted"], summary["failed"], summary["passed_over"]) == (2, 1, 2)
    written = sorted(path.as_posix() for top in ("mix", "out") for path in Path(top).rglob("*.wav"))
    assert written == [
        "mix/one.wav",
        "mix/uvr/Two.wav",
        "out/one/vocals.wav",
        "out/uvr/Two_(Vocals).wav",
    ]
    one, two = (read(name)[:, 0] for name in written[:2])
    assert band_db(one, 75, 85) > band_db(two, 75, 85) + 20
    assert band_db(two, 115, 125) > band_db(one, 115, 125) + 20

    Path("mix/one.wav").unlink()
    assert "1 converted, 1 skipped" in run(*words, status=1).output
    assert Path("mix/one.wav").exists()


def test_several_takes_go_over_one_backing(here, run):
    for name in ("a", "b", "band"):
        write(f"takes/{name}.wav", 0.3 * phrase())
    run("retouch", "takes", "-o", "out", "--backing", "takes/band.wav", "--remix", "mix")
    assert sorted(path.name for path in Path("mix").iterdir()) == ["a.wav", "b.wav"]
