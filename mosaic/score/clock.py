"""From a score's beats to seconds."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from itertools import accumulate, pairwise

from mosaic.score.limits import LONGEST_S

USUAL_BPM = 120.0  # MIDI's default, which notation programs share

# Far beyond any music, so that only a broken file is refused.
SLOWEST_BPM = 1
FASTEST_BPM = 3000
NO_TEMPO = f"gives no tempo, so it is sung at {USUAL_BPM:g} beats a minute"

_MOST_BARS = 10_000  # that are listed for the studio's ruler
_ROUNDING_BEATS = 1e-6


class Clock:
    """``tempos`` are (beat, beats a minute). Of two at one beat, the later wins.

    ``holds`` are (beat, extra beats): the music stands still there, as under a fermata.
    """

    def __init__(
        self, tempos: Iterable[tuple[float, float]], holds: Iterable[tuple[float, float]] = ()
    ) -> None:
        bpm_by_beat = {0.0: USUAL_BPM} | dict(sorted(tempos, key=lambda change: change[0]))
        self._beats = list(bpm_by_beat)
        self._beat_lengths_s = [60 / bpm for bpm in bpm_by_beat.values()]
        spans = zip(pairwise(self._beats), self._beat_lengths_s, strict=False)
        lengths_s = ((stop - start) * beat_s for (start, stop), beat_s in spans)
        self._starts_s = list(accumulate(lengths_s, initial=0.0))

        ordered_holds = sorted(holds)
        self._hold_beats = [beat for beat, _ in ordered_holds]
        holds_s = (extra * 60 / self.bpm(beat) for beat, extra in ordered_holds)
        self._held_s = list(accumulate(holds_s, initial=0.0))

    def seconds(self, beat: float) -> float:
        last = self._last_change(beat)
        since_s = (beat - self._beats[last]) * self._beat_lengths_s[last]
        return self._starts_s[last] + since_s + self._held_s[bisect_left(self._hold_beats, beat)]

    def bpm(self, beat: float) -> float:
        return 60 / self._beat_lengths_s[self._last_change(beat)]

    def bars(
        self, signatures: Iterable[tuple[float, float]], end_s: float
    ) -> tuple[tuple[float, str], ...]:
        """The bars up to ``end_s``, from (beat, beats a bar) changes. They begin in 4/4."""
        waiting = sorted(signatures, reverse=True)
        bars = list[tuple[float, str]]()
        beat = 0.0
        bar_beats = 4.0
        while self.seconds(beat) < min(end_s, LONGEST_S) and len(bars) < _MOST_BARS:
            while waiting and waiting[-1][0] <= beat + _ROUNDING_BEATS:
                bar_beats = waiting.pop()[1]
            bars.append((self.seconds(beat), str(len(bars) + 1)))
            beat += bar_beats
        return tuple(bars)

    def _last_change(self, beat: float) -> int:
        return max(0, bisect_right(self._beats, beat) - 1)
