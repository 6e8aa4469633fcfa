"""What is in a guide besides one dry voice."""

import numpy as np

from mosaic.dsp.frames import FRAME_RATE, to_db
from mosaic.dsp.spectrogram import Spectrogram
from mosaic.dsp.tracks import quantile, spread_indices
from mosaic.performance.fit import clear_share
from mosaic.performance.record import Flaw, Performance
from mosaic.stems.echo import echo_sections, find_echoes
from mosaic.stems.second_voice import has_second_voice
from mosaic.stems.survey import Survey, survey_of
from mosaic.system.arrays import Floats
from mosaic.system.threads import in_background

_SILENT_DB = -90.0  # about the last bit of 16
_MOST_ECHO_SECTIONS = 3  # every conversion pays for this search

# Fainter flaws get no warning. Lower limits would warn of more dry guides.
_AUDIBLE_ECHO_GAIN = 0.08
_AUDIBLE_BACKING_DB = -33.0
_AUDIBLE_TAIL_DB = -27.0  # dry singing fits under -30, and a hall that is 8 dB down over -27
_TAIL_DECAY_S = 0.15  # before the tail is measured, on top of the direct sound's 50 ms
_MOST_TAIL_IN_BACKING = 0.15  # of the pauses' power; with more, the reverb explains them

# Frames that hold only a tail. Powers are shares of the loud notes'.
_FAINTEST_TAIL = 1e-5
_LOUDEST_TAIL = 0.05
_MOST_TAIL_RATIO = 3.0  # times the fitted tail, about which a real one scatters
_FEWEST_TAIL_FRAMES = 80  # a fit on fewer took as much from the notes as from the room
_LEAST_TAIL_SHARE = 0.05  # the ends of dry notes make up about half of this

# A full mix.
_LOUD_DB = -10.0
_FEWEST_LOUD_FRAMES = 30  # to judge by
_MOST_LOUD_FRAMES = 150  # bounds the time taken
_MIX_CLEAR_SHARE = 0.6  # a solo has 0.7 or more, even in a church
_MIX_QUIET_SHARE = 0.15
_MIX_QUIET_DB = -20.0  # speech, which is often low and unclear too, pauses for longer under this
_BASS_HZ = 90.0  # under nearly every sung note
_BASS_WINDOW_S = 0.16  # long enough to resolve that
_BASS_QUANTILE = 0.75  # of the loud frames, since a bass and a kick do not sound in all
_MIX_BASS_SHARE = 0.05  # four produced songs had 0.15 or more, and vocals with bleed under 0.01


def diagnose(samples: Floats, rate: int, guide: Performance, *, is_echoing: bool) -> Flaw | None:
    """The first flaw that is found, since each would also pass for those after it.

    ``guide`` is the analysis of the mono ``samples``. ``is_echoing`` is what ``has_echo`` says,
    which needs no analysis and so can run beside it.
    """
    if flaw := _silence_or_full_mix(samples, rate, guide):
        return flaw
    if is_echoing:
        return Flaw.ECHO
    with in_background(lambda: has_second_voice(samples, rate, guide)) as second_voice_is_found:
        if flaw := backing_or_reverb(survey_of(guide)):
            return flaw
        return Flaw.SECOND_VOICE if second_voice_is_found() else None


def diagnose_recovered(samples: Floats, rate: int, guide: Performance) -> Flaw | None:
    """``diagnose`` for a recovered lead, whose remains of echo, backing or reverb are no flaw."""
    if flaw := _silence_or_full_mix(samples, rate, guide):
        return flaw
    if not has_second_voice(samples, rate, guide):
        return None
    # Those remains would pass for a second voice, so only now are they looked for.
    if has_echo(samples, rate) or backing_or_reverb(survey_of(guide)):
        return None
    return Flaw.SECOND_VOICE


def has_echo(samples: Floats, rate: int) -> bool:
    sections = echo_sections(len(samples), rate)
    for number in spread_indices(np.ones(len(sections), bool), _MOST_ECHO_SECTIONS):
        gains = find_echoes(samples[sections[number]], rate).values()
        if any(gain > _AUDIBLE_ECHO_GAIN for gain in gains):
            return True
    return False


def backing_or_reverb(survey: Survey) -> Flaw | None:
    """Recovery and the warning that offers it both go by this, so that they agree."""
    has_backing = _has_audible_music(survey)
    if not is_reverberant(survey):
        return Flaw.BACKING if has_backing else None
    if has_backing and _tail_share_of_pauses(survey) < _MOST_TAIL_IN_BACKING:
        return Flaw.BACKING
    return Flaw.REVERB


def is_reverberant(survey: Survey) -> bool:
    return _tail_db(survey) > _AUDIBLE_TAIL_DB and _has_exposed_tail(survey)


def _silence_or_full_mix(samples: Floats, rate: int, guide: Performance) -> Flaw | None:
    if guide.level_db.max() < _SILENT_DB:
        return Flaw.SILENCE
    return Flaw.FULL_MIX if _is_full_mix(samples, rate, guide) else None


def _is_full_mix(samples: Floats, rate: int, guide: Performance) -> bool:
    """A band seldom has one clear pitch or a pause, and its bass and kick lie under any singer."""
    is_loud = guide.relative_db > _LOUD_DB
    if is_loud.sum() < _FEWEST_LOUD_FRAMES or clear_share(guide) > _MIX_CLEAR_SHARE:
        return False
    if quantile(guide.relative_db, _MIX_QUIET_SHARE) < _MIX_QUIET_DB:
        return False
    spectrogram = Spectrogram(samples, rate, _BASS_WINDOW_S)
    columns = spread_indices(is_loud, _MOST_LOUD_FRAMES) / FRAME_RATE / spectrogram.hop_s
    power = spectrogram.power(columns.astype(int))
    bass_power = power[:, spectrogram.hz < _BASS_HZ].sum(axis=1)
    bass_shares = bass_power / (power.sum(axis=1) + 1e-30)
    return bool(quantile(bass_shares, _BASS_QUANTILE) > _MIX_BASS_SHARE)


def _has_audible_music(survey: Survey) -> bool:
    if not survey.has_music:
        return False
    backing_db = to_db(survey.backing_power.sum(keepdims=True))
    return bool(backing_db >= _AUDIBLE_BACKING_DB)


def _tail_share_of_pauses(survey: Survey) -> Floats:
    tail = survey.tail[survey.is_pause].sum(axis=1)
    power = survey.power[survey.is_pause].sum(axis=1)
    return quantile(tail / power, 0.5)


def _tail_db(survey: Survey) -> float:
    """The reverb's level a fifth of a second after a held note has stopped."""
    note_power = survey.power[survey.is_note].sum(axis=0) + 1e-30
    share, time_constant_s = survey.reverb
    # The tail is fed by its own past too, which slows its decay by the factor 1 - share.
    remaining_share = share * np.exp(-_TAIL_DECAY_S * (1 - share) / time_constant_s)
    return float(to_db(note_power @ remaining_share / note_power.sum()))


def _has_exposed_tail(survey: Survey) -> bool:
    """With no pause, a held note's level fits a long tail as well as anything."""
    power = survey.power.sum(axis=1)
    is_audible = power > _FAINTEST_TAIL
    is_on_tail = power < _MOST_TAIL_RATIO * survey.tail.sum(axis=1)
    is_tail = is_audible & (power < _LOUDEST_TAIL) & is_on_tail
    needed_frames = max(_FEWEST_TAIL_FRAMES, _LEAST_TAIL_SHARE * is_audible.sum())
    return bool(is_tail.sum() >= needed_frames)
