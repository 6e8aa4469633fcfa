"""Dynamic marks and hairpins as a curve of level."""

from collections.abc import Sequence

from mosaic.score.record import Curve

# A level in dB, or the "crescendo", "diminuendo" or "stop" of a hairpin.
Mark = float | str

MARKS_DB = {
    "pppp": -16.0, "ppp": -14.0, "pp": -11.0, "p": -7.0, "mp": -3.5,
    "mf": 0.0, "f": 3.0, "ff": 5.5, "fff": 7.0, "ffff": 8.0,
}  # fmt: skip
_HAIRPINS_DB = {"crescendo": 3.5, "diminuendo": -3.5}  # where no mark follows
_FOLLOWS_S = 1.0


def level_curve(marks: Sequence[tuple[float, Mark]]) -> Curve:
    """Of marks at times in seconds. A hairpin leads to the mark at its end, if it has one."""
    # A mark comes before the hairpin that starts at it, and after the one that stops at it.
    marks = sorted(marks, key=lambda mark: (mark[0], mark[1] != "stop", isinstance(mark[1], str)))
    points, level_db, change_db = list[tuple[float, float]](), 0.0, 0.0
    for number, (time_s, mark) in enumerate(marks):
        if mark == "stop" and change_db:
            later_s, later = marks[min(number + 1, len(marks) - 1)]
            leads_there = not isinstance(later, str) and later_s - time_s < _FOLLOWS_S
            if leads_there and (float(later) - level_db) * change_db > 0:
                change_db = float(later) - level_db
            level_db = min(max(level_db + change_db, MARKS_DB["pppp"]), MARKS_DB["ffff"])
        elif not isinstance(mark, str):
            points += [] if change_db else [(time_s, level_db)]
            level_db = mark
        elif mark not in _HAIRPINS_DB:
            continue
        points.append((time_s, level_db))
        change_db = _HAIRPINS_DB.get(str(mark), 0.0)
    return Curve(*zip(*points, strict=True))
