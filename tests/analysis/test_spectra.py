import librosa
import numpy as np
import pytest
from scipy import linalg, signal

from mosaic.analysis import lpc
from mosaic.analysis.envelope import GRID_HZ, levelled, minimum_phase, warped
from mosaic.analysis.mfcc import COEFFICIENTS, mfcc
from mosaic.performance.analysing import analyse
from tests.signals import RATE, noise, sung, tone


def envelope(samples, rate=RATE):
    return analyse(samples, rate).envelope_db[20:-20]


def test_the_envelope_passes_through_the_harmonics_and_holds_still():
    found = envelope(tone(200, harmonics=40))
    numbers = np.arange(1, 30)
    at_harmonics = np.interp(200 * numbers, GRID_HZ, found.mean(axis=0))
    assert np.ptp(at_harmonics + 20 * np.log10(numbers)) < 0.7
    assert found[:, GRID_HZ < 7000].std(axis=0).max() < 0.2


def test_white_noise_is_flat_to_the_top():
    power = np.mean(10 ** (envelope(0.1 * noise(3)) / 10), axis=0)
    assert np.abs(10 * np.log10(8000 * power[(GRID_HZ > 200) & (GRID_HZ < 20000)])).max() < 1


@pytest.mark.parametrize("rate", [16000, 22050, 96000, 192000])
def test_the_rate_does_not_change_the_cepstra(rate):
    ours, usual = (mfcc(envelope(tone(150, rate=r, harmonics=48), r)).mean(0) for r in (rate, RATE))
    assert np.abs(ours - usual).max() < 0.5


def test_cepstra_tell_vowels_apart_and_not_pitches():
    def cepstra(score):
        return mfcc(envelope(sung(score))).mean(axis=0)

    low, high, other = cepstra("a:45:0.6"), cepstra("a:52:0.6"), cepstra("i:45:0.6")
    assert np.linalg.norm(low - other) > 4 * np.linalg.norm(low - high)


def test_cepstra_agree_with_librosa_on_a_smooth_curve():
    def curve_db(hz):
        return 12 * np.sin(np.log1p(hz / 700) * 5) - hz / 400

    bins_hz = librosa.fft_frequencies(sr=16000, n_fft=8192)
    bank = librosa.filters.mel(
        sr=16000, n_fft=8192, n_mels=40, fmin=60, fmax=7000, htk=True, norm=1
    )
    theirs = librosa.feature.mfcc(
        S=10 * np.log10(bank @ 10 ** (curve_db(bins_hz) / 10))[:, None], n_mfcc=40
    )
    assert mfcc(curve_db(GRID_HZ)[None])[0] == pytest.approx(
        theirs[1 : COEFFICIENTS + 1, 0], abs=0.5
    )


def test_warping_moves_a_peak_and_levelling_forgets_gain():
    peak_db = (-np.abs(GRID_HZ - 1000) / 50).astype(np.float32)[None]
    assert GRID_HZ[warped(peak_db, 1.2).argmax()] == pytest.approx(1200, abs=30)
    assert levelled(peak_db + 37) == pytest.approx(levelled(peak_db), abs=1e-3)


def test_minimum_phase_is_that_of_a_known_resonator():
    _, response = signal.freqz(1, np.poly(0.97 * np.exp([0.13j, -0.13j])), GRID_HZ, fs=48000)
    found = minimum_phase(20 * np.log10(np.abs(response)))
    assert found == pytest.approx(np.unwrap(np.angle(response)), abs=0.05)


@pytest.fixture(scope="module")
def lags():
    return lpc.autocorrelation(np.stack([envelope(sung(f"{v}:45:0.6"))[5] for v in "ai"]))


def test_levinson_solves_the_normal_equations(lags):
    filters, error = lpc.levinson(lags)
    for row, found, power in zip(lags, filters, error, strict=True):
        assert found[1:] == pytest.approx(-linalg.solve_toeplitz(row[:-1], row[1:]), abs=1e-6)
        assert power == pytest.approx(found @ row)


def test_lpc_distances_equal_their_definitions(lags):
    filters, error = lpc.levinson(lags)
    one, other = (np.abs(signal.freqz(1, each, 128)[1]) ** 2 for each in filters)
    responses = lpc.log_response(filters)
    assert np.linalg.norm(responses[0] - responses[1]) == pytest.approx(
        np.linalg.norm(10 * np.log10(one / other)), rel=0.03
    )
    terms = lpc.itakura_terms(lags, filters, error)
    distances = terms @ lpc.with_halves_swapped(terms).T - 2
    assert distances[0, 1] == pytest.approx(np.mean(one / other + other / one - 2), rel=0.03)
    assert np.diag(distances) == pytest.approx(0, abs=0.01)
