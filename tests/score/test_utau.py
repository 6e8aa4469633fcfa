import numpy as np
import pytest

from mosaic import MosaicError
from mosaic.score.reading import sung_parts
from tests.scores import ust, ustx

DRIFT_SEMITONES = 0.3  # the performer's own unsteadiness stays within this


def test_version_2_places_notes_by_their_distance(notes_of):
    notes = ust("Lyric=sa Delta=480 Duration=240", "Lyric=ku Delta=960 Duration=480")
    assert notes_of(notes) == [(1, 1.5, 60, "sa"), (3, 4, 60, "ku")]


def test_the_first_notes_tempo_mends_a_bad_header(score_of):
    score = score_of(ust("Lyric=a Tempo=30", header="Tempo=500000"))
    assert (score.end_s, score.remarks) == (2, ())
    assert "line 2: tempo must be" in score_of(ust("Lyric=a", header="Tempo=0")).remarks[0]


@pytest.mark.parametrize(
    ("samples", "syllables"),
    [
        ("-~さ a~k く u~r_C4 ら a~sh し i~R", "さ 2 く 2 ら 2 し 1"),
        ("-~あ a~い i~ん n~か↑ *~あ", "あ 1 い 1 ん 1 か 1 あ 1"),
        ("ka a~n na a~n ta", "ka 2 na 1 ん 1 ta 1"),
        ("-~k ka a~ky kya a~-", "ka 2 kya 1"),
        ("?あ 息1 [a~ら] さ~[s~a]", "あ 1 ら 1 さ[s a] 1"),
        ("a~dream", "a dream 1"),
    ],
)
def test_samples_are_read_as_their_syllables(notes_of, samples, syllables):
    notes = notes_of(ust(*(f"Lyric={each}" for each in samples.split())))
    assert " ".join(f"{text} {end - start:g}" for start, end, _, text in notes) == syllables


def test_the_lyrics_decide_the_encoding(notes_of):
    data = ust("Lyric=ど", header="Tempo=60\nVoiceDir=X X X").encode("cp932")
    assert notes_of(data.replace(b"X", b"Jos\xe9"))[0][3] == "ど"


def test_pitch_points_of_a_ust_are_sung(semitones_of):
    points = "PBS=-200;0 PBW=400,200,200 PBY=0,20 PBM=s,j"
    sung = semitones_of(ust("Lyric=a", f"Lyric=- NoteNum=64 {points}"), "a.ust")
    # A straight way from the last note, an eased one up two semitones, and one back.
    wanted = {80: 60, 90: 61, 100: 62, 110: 63, 120: 64, 130: 64.59, 140: 66, 150: 65, 170: 64}
    assert sung[list(wanted)] == pytest.approx(list(wanted.values()), abs=DRIFT_SEMITONES)


def test_a_line_drawn_in_mode_1_is_sung(semitones_of):
    sung = semitones_of(ust("Lyric=a PBStart=0 PitchBend=" + "0," * 48 + "-300," * 47 + "-300"))
    assert sung[[30, 70]] == pytest.approx([60, 57], abs=DRIFT_SEMITONES)


@pytest.mark.parametrize(("snaps", "first"), [(True, 60), (False, 57)])
def test_a_first_point_after_a_rest(semitones_of, snaps, first):
    points = [{"x": 200, "y": -30, "shape": "l"}, {"x": 600, "y": 10}]
    sung = semitones_of(ustx({"pitch": {"data": points, "snap_first": snaps}}), "a.ustx")
    assert sung[[15, 80]] == pytest.approx([first, 61], abs=DRIFT_SEMITONES)


def test_a_notes_vibrato_has_its_own_length_rate_depth_and_phase(semitones_of):
    from_ust = ust("Lyric=a Length=1920 VBR=50,250,100,0,0,25,0")
    vibrato = {"length": 50, "period": 250, "depth": 100, "in": 0, "out": 0, "shift": 25}
    from_ustx = ustx({"duration": 1920, "vibrato": vibrato})
    wanted = 60 + np.cos(2 * np.pi * 4 * np.arange(5, 180) / 100)
    for sung in semitones_of(from_ust), semitones_of(from_ustx, "a.ustx"):
        assert sung[20:195] == pytest.approx(60, abs=DRIFT_SEMITONES)
        assert sung[205:380] == pytest.approx(wanted, abs=DRIFT_SEMITONES)


def test_another_resolution(notes_of):
    assert notes_of(ustx({}, resolution=960), "a.ustx") == [(0, 0.5, 60, "a")]


def test_a_curve_acts_on_its_own_clip_and_between_its_points(part_of):
    def clip(position, curves=()):
        note = {"position": 0, "duration": 480, "tone": 60, "lyric": "a"}
        return {"position": position, "notes": [note], "curves": list(curves)}

    curve = {"abbr": "pitd", "xs": [-480, 240], "ys": [-1500, -1500]}
    part = part_of(ustx(voice_parts=[clip(0), clip(480, [curve]), clip(960)]), "a.ustx")
    assert part.bend_semitones.at(np.array([0.9, 1.2, 1.7, 2.5])).tolist() == [0, -15, 0, 0]


@pytest.mark.parametrize(
    ("tracks", "names"),
    [([{"mute": True}, {}], "B"), ([{}, {"solo": True}], "B"), ([{}, {}], "AB")],
)
def test_a_muted_track_is_sung_only_when_it_is_named(score_of, tracks, names):
    note = {"position": 0, "duration": 480, "tone": 60, "lyric": "a"}
    clips = [{"track_no": number, "notes": [note]} for number in (0, 1)]
    tracks = [track | {"track_name": name} for track, name in zip(tracks, "AB", strict=True)]
    score = score_of(ustx(voice_parts=clips, tracks=tracks), "a.ustx")  # the note is an alias
    assert "".join(part.name for part in sung_parts(score, "all")) == names
    assert sung_parts(score, "A")[0].name == "A"


@pytest.mark.parametrize(
    ("project", "level_db"),
    [
        (ustx({"phoneme_expressions": [{"index": 0, "abbr": "vol", "value": 10}]}), -20),
        (ustx({}, tracks=[{"volume": -6}]), -6),
        (ustx({}, curves=[{"abbr": "dyn", "xs": [0, 480], "ys": [-120, -120]}]), -12),
    ],
)
def test_volumes(guide_of, project, level_db):
    change_db = guide_of(project, "a.ustx").level_db - guide_of(ustx({}), "a.ustx").level_db
    assert change_db[30:60] == pytest.approx(level_db, abs=0.1)


def test_aliases_are_bounded(score_of):
    levels = (f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 10)}]\n" for n in range(9))
    with pytest.raises(MosaicError, match="line 7: its aliases stand for more than the limit"):
        score_of("a0: &a0 [x]\n" + "".join(levels), "a.ustx")
