"""What is in a guide besides one dry voice."""

import numpy as np

from mosaic.analysis.yin import find_troughs
from mosaic.audio.resampling import resample
from mosaic.dsp.frames import FRAME_RATE, NARROW_RATE, to_db
from mosaic.dsp.spectrogram import Spectrogram
from mosaic.dsp.tracks import quantile, sampled, smoothed, widened
from mosaic.performance.fit import clear_share
from mosaic.performance.record import Flaw, Performance
from mosaic.stems.echo import find_echoes, sections
from mosaic.stems.survey import Survey, survey
from mosaic.system.arrays import Floats, Ints, float32
from mosaic.system.threads import meanwhile

_SILENT_DB = -90.0
_MOST_SECTIONS = 3
_AUDIBLE_ECHO = 0.08
_AUDIBLE_TAIL_DB = -27.0  # dry singing fits under -30, and a hall that is 8 dB down over -27
_AUDIBLE_BACKING_DB = -33.0
_MOST_TAIL_SHARE = 0.15  # of the pauses; with more, the reverb explains them
_FEWEST_FRAMES = 30

# Frames that hold only a tail. Powers are shares of the loud notes'.
_FAINTEST_TAIL = 1e-5
_LOUDEST_TAIL = 0.05
_ON_TAIL = 3.0  # times the fitted tail, about which a real one scatters
_FEWEST_TAIL_FRAMES = 80  # a fit on fewer took as much from the notes as from the room
_LEAST_TAIL_SHARE = 0.05  # the ends of dry notes make up about half of this

_MIX_CLEAR_SHARE = 0.6  # a solo has 0.7 or more, even in a church
_MIX_QUIET_SHARE = 0.15
_MIX_QUIET_DB = -20.0  # speech, which is often low and unclear too, pauses for longer under this
_BASS_HZ = 90.0
_BASS_WINDOW_S = 0.16
_MIX_BASS_SHARE = 0.05  # four produced songs had 0.15 or more, and vocals with bleed under 0.01

_LOUD_DB = -10.0
_MOST_FRAMES = 150
_GROWL_FRAMES = 50.0  # a growl is not found in every frame, so its neighbours are left out too
_GROWL_SHARE = 0.25
_PIECE = 1024
_AUDIBLE_APERIODICITY = 0.025  # what a voice 16 dB down leaves
_VOICE_DEPTH = 0.25
_VOICE_SALIENCE = 0.3
_VOICE_SHARE = 0.65


def diagnose(samples: Floats, rate: int, guide: Performance, *, echoes: bool) -> Flaw | None:
    """The first flaw that is found, since each would also pass for those after it.

    ``echoes`` is what ``has_echo`` says, which needs no analysis and so can run beside it.
    """
    if guide.level_db.max() < _SILENT_DB:
        return Flaw.SILENCE
    if _is_full_mix(samples, rate, guide):
        return Flaw.FULL_MIX
    if echoes:
        return Flaw.ECHO
    with meanwhile(lambda: _second_voice_share(samples, rate, guide)) as second_voice_share:
        if flaw := backing_or_reverb(survey(guide)):
            return flaw
        return Flaw.SECOND_VOICE if second_voice_share() > _VOICE_SHARE else None


def backing_or_reverb(found: Survey) -> Flaw | None:
    """Recovery and the warning that offers it both go by this, so that they agree."""
    reverberant = is_reverberant(found)
    if _has_backing(found, reverberant):
        return Flaw.BACKING
    return Flaw.REVERB if reverberant else None


def is_reverberant(found: Survey) -> bool:
    return _tail_db(found) > _AUDIBLE_TAIL_DB and _shows_its_tail(found)


def has_echo(samples: Floats, rate: int) -> bool:
    spans = sections(len(samples), rate)
    tried = (spans[n] for n in sampled(np.ones(len(spans), bool), _MOST_SECTIONS))
    return any(
        gain > _AUDIBLE_ECHO for s in tried for gain in find_echoes(samples[s], rate).values()
    )


def _is_full_mix(samples: Floats, rate: int, guide: Performance) -> bool:
    """A band seldom has one clear pitch or a pause, and its bass and kick lie under any singer."""
    is_loud = guide.relative_db > _LOUD_DB
    if is_loud.sum() < _FEWEST_FRAMES or clear_share(guide) > _MIX_CLEAR_SHARE:
        return False
    if quantile(guide.relative_db, _MIX_QUIET_SHARE) < _MIX_QUIET_DB:
        return False
    spectrogram = Spectrogram(samples, rate, _BASS_WINDOW_S)
    columns = sampled(is_loud, _MOST_FRAMES) / FRAME_RATE / spectrogram.hop_s
    power = spectrogram.power(columns.astype(int))
    bass_shares = power[:, spectrogram.hz < _BASS_HZ].sum(axis=1) / (power.sum(axis=1) + 1e-30)
    return bool(quantile(bass_shares, 0.75) > _MIX_BASS_SHARE)


def _shows_its_tail(found: Survey) -> bool:
    """With no pause, a held note's level fits a long tail as well as anything."""
    power = found.power.sum(axis=1)
    is_heard = power > _FAINTEST_TAIL
    is_tail = is_heard & (power < _LOUDEST_TAIL) & (power < _ON_TAIL * found.tail.sum(axis=1))
    return bool(is_tail.sum() >= max(_FEWEST_TAIL_FRAMES, _LEAST_TAIL_SHARE * is_heard.sum()))


def _has_backing(found: Survey, reverberant: bool) -> bool:
    if not found.tonal or to_db(found.backing.sum(keepdims=True)) < _AUDIBLE_BACKING_DB:
        return False
    tail, power = (each[found.pauses].sum(axis=1) for each in (found.tail, found.power))
    return not reverberant or bool(quantile(tail / power, 0.5) < _MOST_TAIL_SHARE)


def _tail_db(found: Survey) -> float:
    """The reverb's level a fifth of a second after a held note has stopped."""
    note = found.power[found.notes].sum(axis=0) + 1e-30
    share, fade_s = found.reverb
    return float(to_db(note @ (share * np.exp(-0.15 * (1 - share) / fade_s)) / note.sum()))


def _second_voice_share(samples: Floats, rate: int, guide: Performance) -> float:
    """The share of loud frames that still have a pitch without the lead's, where it is highest."""
    growling = smoothed(guide.growl > 0, _GROWL_FRAMES) > _GROWL_SHARE
    held = ~widened(~guide.voiced | (guide.growl > 0) | growling, 4)
    frames = sampled(held & (guide.relative_db > _LOUD_DB), _MOST_FRAMES)
    if len(frames) < _FEWEST_FRAMES:
        return 0.0
    periods = NARROW_RATE / guide.pitch_hz[frames]
    pieces = _pieces(samples, rate, frames)
    delays = np.exp(-2j * np.pi * periods[:, None] * np.fft.rfftfreq(pieces.shape[1]))
    left = np.fft.irfft(np.fft.rfft(pieces) * (1 - delays))
    dips = find_troughs(float32(left.ravel()), _PIECE * (2 * np.arange(len(frames)) + 1))
    # What the lead leaves of itself, as it wavers, repeats after its own period.
    cycles = periods[:, None] / dips.lags
    leads = (np.abs(cycles - np.rint(cycles)) < 0.06 * cycles) & (dips.depths < 0.5)
    other = (
        (dips.depths < _VOICE_DEPTH)
        & (dips.salience > _VOICE_SALIENCE)
        & ~leads.any(axis=1, keepdims=True)
    )
    heard = other.any(axis=1) & (guide.aperiodicity[frames] > _AUDIBLE_APERIODICITY)
    return float(np.convolve(heard, np.ones(_FEWEST_FRAMES), "valid").max() / _FEWEST_FRAMES)


def _pieces(samples: Floats, rate: int, frames: Ints) -> Floats:
    """``2 * _PIECE`` samples at ``NARROW_RATE`` around each frame, at full scale."""
    reach = round(_PIECE * rate / NARROW_RATE)
    around = (frames * rate // FRAME_RATE)[:, None] + np.arange(-reach, reach)
    pieces = samples.take(around, mode="clip")
    pieces /= np.abs(pieces).max(axis=1, keepdims=True) + 1e-30
    count = 2 * _PIECE * len(frames)
    return resample(pieces.ravel(), 2 * reach, 2 * _PIECE, count=count).reshape(len(frames), -1)
