from dataclasses import replace

import numpy as np
import pytest

from mosaic import Settings
from mosaic.analysis.envelope import levelled
from mosaic.analysis.mfcc import mfcc
from mosaic.performance.analysing import analyse
from mosaic.performance.blocks import Block
from mosaic.performance.statistics import finished
from mosaic.selection.adaptation import adapt, best_warp
from mosaic.selection.clarity import clarity_shares
from mosaic.selection.costs import Request
from mosaic.selection.neighbours import CANDIDATE_COUNT, nearest_frames
from mosaic.selection.pool import Pool
from mosaic.selection.target import blend, target
from mosaic.selection.voices import match_voices
from mosaic.starter.singer import Singer
from tests.signals import RATE, sung
from tests.stages import select

WORDS = "sa:57:0.5 me:59:0.5 ti:60:0.5 lo:62:0.5 ku:64:0.5 :64:0.2"


@pytest.fixture(scope="module")
def guide():
    return analyse(sung(WORDS), RATE)


def request_for(guide, library, settings=None):
    return Request(Block.whole(guide), Pool(library, library.usable), settings, np.zeros(0, int))


def run_share(selection):
    return np.mean(np.diff(selection.frames) == 1)


@pytest.mark.parametrize("tract", [0.95, 1.18, 1.4])
def test_the_warp_finds_the_ratio_of_the_tracts(starter, tract):
    guide = analyse(sung(WORDS, Singer(tract=tract)), RATE)
    assert finished(
        best_warp(Pool(starter, starter.usable), guide.envelope_db[guide.voiced & guide.sounding])
    ) == pytest.approx(1.18 / tract, rel=0.07)


def test_the_index_finds_what_a_full_search_finds(guide, starter):
    request = request_for(guide, starter, Settings(pitch_weight=0))
    keys = adapt(request.block, request.pool).keys
    found, squared = nearest_frames(keys, request.wanted_semitones(), request, 4)
    library_keys = starter.index.keys.astype(float)
    full = np.array([np.sum((library_keys - key) ** 2, axis=1) for key in keys])
    assert squared == pytest.approx(np.take_along_axis(full, found, 1), abs=1e-3)
    full[(guide.voiced[:, None] != starter.voiced) | ~starter.usable] = np.inf
    assert np.mean(found[:, 0] == full.argmin(axis=1)) > 0.95


def test_an_unvoiced_frame_is_given_only_the_paths_candidates(guide, starter):
    request = request_for(guide, starter, Settings())
    keys, semitones = adapt(request.block, request.pool).keys, request.wanted_semitones()
    frames, squared = nearest_frames(keys, semitones, request, 40)
    candidates, _ = nearest_frames(keys, semitones, request, CANDIDATE_COUNT)
    assert np.array_equal(frames[:, :CANDIDATE_COUNT], candidates)
    assert np.isinf(squared[~guide.voiced, CANDIDATE_COUNT:]).all()
    assert np.isfinite(squared[guide.voiced]).all()
    assert np.isfinite(nearest_frames(keys, None, request, 40)[1]).all()


@pytest.mark.parametrize("model", ["voice", "speech", "instrument"])
def test_voiced_takes_voiced(guide, starter, model):
    frames = select(guide, starter, Settings.load(model)).frames
    assert np.array_equal(starter.voiced[frames], guide.voiced)
    assert starter.usable[frames].all()


@pytest.mark.parametrize("score", [WORDS, "a:57:0.4 e:59:0.4 i:60:0.4 o:62:0.4 u:64:0.4"])
def test_each_vowel_becomes_that_vowel_of_the_other_singer(starter, score):
    """The second guide lasts two seconds."""
    guide = analyse(sung(score), RATE)
    ours = mfcc(select(guide, starter, Settings(clarity=0)).envelope_db)
    theirs, own = (
        mfcc(analyse(sung(score, singer), RATE).envelope_db)
        for singer in (Singer(tract=1.18, brightness_hz=3600), Singer())
    )
    middles = (np.arange(5) + 0.7) * 100 * float(score.split()[0].split(":")[2])
    middles = middles.astype(int)
    choices = np.concatenate([theirs[middles], own[middles]])
    assert np.linalg.norm(ours[middles, None] - choices, axis=2).argmin(axis=1).tolist() == [
        0,
        1,
        2,
        3,
        4,
    ]


@pytest.mark.parametrize("clarity", [0, 0.1])
def test_at_clarity_0_only_the_choice_of_frames_carries_the_guide(guide, starter, clarity):
    request = request_for(guide, starter, Settings(clarity=clarity))
    match = match_voices(request)
    blank, mixed = np.zeros_like(guide.envelope_db), blend(request, match, match.neighbours[:, 0])
    blinded = request._replace(block=Block.whole(replace(guide, envelope_db=blank)))
    mismatch = match.distances[:, 0]
    seen, _ = target(request, match, mixed, mismatch)
    unseen, _ = target(blinded, match._replace(guide_envelope_db=blank), mixed, mismatch)
    assert np.array_equal(seen, unseen) == (clarity == 0)


def test_clarity_moves_towards_the_adapted_guide(guide, starter):
    wanted = mfcc(adapt(*request_for(guide, starter)[:2]).envelope_db)[guide.sounding]
    distances = [
        np.linalg.norm(
            mfcc(select(guide, starter, Settings(clarity=c)).envelope_db)[guide.sounding] - wanted
        )
        for c in (0, 0.4, 1)
    ]
    assert distances[0] > 1.15 * distances[1] > 1.3 * distances[2]


def test_blend_1_is_a_pure_mosaic(guide, starter):
    chosen = select(guide, starter, Settings(blend=1, clarity=0))
    own_db = levelled(starter.tracks.envelope_db[chosen.frames].astype(np.float32))
    assert np.median(np.abs(chosen.envelope_db - own_db)[guide.voiced]) < 0.5


def test_continuity_lengthens_the_runs(guide, starter):
    shares = [run_share(select(guide, starter, Settings(continuity=c))) for c in (0, 1, 6)]
    assert shares[0] + 0.1 < shares[1] < shares[2]


def test_pitch_range_frees_the_pitch(guide, starter):
    def apart(pitch_range):
        frames = select(guide, starter, Settings(pitch_range=pitch_range)).frames
        return np.abs(
            np.log2(starter.tracks.pitch_hz[frames][guide.voiced] / guide.pitch_hz[guide.voiced])
        ).mean()

    assert apart(0) < 0.8 * apart(48)


def test_with_variety_the_seed_picks_other_frames(guide, starter):
    one, other = (select(guide, starter, Settings(variety=0.5, seed=s)).frames for s in (1, 2))
    assert np.mean(one != other) > 0.4


def test_classic_keeps_the_published_rules(guide, starter):
    settings = Settings.load("classic")
    published = (settings.join_weight, settings.join_weight * 0.5, 1.5, 40, 10)
    assert (
        1.5,
        settings.run_bonus,
        settings.pitch_range,
        settings.floor_db,
        settings.repeat_frames,
    ) == published
    frames = select(guide, starter, settings).frames
    apart = 12 * np.log2(
        starter.tracks.pitch_hz[frames][guide.voiced] / guide.pitch_hz[guide.voiced]
    )
    assert np.abs(apart).max() <= 1.5 + 1e-3
    assert starter.tracks.relative_db[frames].min() > -40
    assert all(unit not in frames[max(0, n - 10) : n] for n, unit in enumerate(frames))


@pytest.mark.parametrize("clarity", [0.1, 0.4, 1])
def test_clarity_is_the_most_that_the_guide_gets_on_average(guide, starter, clarity):
    request = request_for(guide, starter, Settings(clarity=clarity))
    shares = clarity_shares(request, match_voices(request).distances[:, 0])
    assert 0.6 * clarity < shares[guide.sounding].mean() <= clarity + 1e-6
    assert shares.max() <= 1


def test_accents_leave_the_guides_dynamics(starter):
    score = " ".join([WORDS] * 2)
    samples = sung(score)
    samples[len(samples) // 2 :] *= 0.1
    guide = analyse(samples, RATE)
    accent_db = select(guide, starter, Settings()).accent_db
    for half in np.array_split(np.flatnonzero(guide.voiced), 2):
        assert accent_db[half].mean() == pytest.approx(0, abs=0.3)
    assert 0.3 < np.abs(accent_db).max() < 7
