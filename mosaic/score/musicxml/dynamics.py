"""Dynamic marks and hairpins as a curve of level."""

from collections.abc import Sequence

from mosaic.score.musicxml.record import DynamicMark
from mosaic.score.record import Curve

# About 3.5 dB a mark, and less at the ends, where a singer has little range left.
MARKS_DB = {
    "pppppp": -18.0, "ppppp": -17.0, "pppp": -16.0, "ppp": -14.0, "pp": -11.0, "p": -7.0,
    "mp": -3.5, "mf": 0.0,
    "f": 3.0, "ff": 5.5, "fff": 7.0, "ffff": 8.0, "fffff": 8.5, "ffffff": 9.0,
    "fp": -7.0, "sfp": -7.0, "sfzp": -7.0, "sfpp": -11.0,  # after their accent
}  # fmt: skip
_HAIRPINS_DB = {"crescendo": 3.5, "diminuendo": -3.5}  # one mark's worth
_FOLLOWS_S = 1.0  # a mark that comes this soon after a hairpin is its goal


def level_curve(marks: Sequence[tuple[float, DynamicMark]]) -> Curve:
    """Of marks at times in seconds.

    A hairpin leads to the mark at its end. With no such mark it leads one step from the mark in
    force, or back to it, so that a row of hairpins never adds up.
    """
    marks = sorted(marks, key=_order)
    points = list[tuple[float, float]]()
    marked_db = 0.0
    level_db = 0.0
    hairpin_db = 0.0  # of the one that is open
    for number, (time_s, mark) in enumerate(marks):
        if mark == "stop":
            if not hairpin_db:
                continue
            goal_db = _goal_db(marks, number)
            is_goal = goal_db is not None and (goal_db - level_db) * hairpin_db > 0
            level_db = goal_db if goal_db is not None and is_goal else level_db + hairpin_db
            hairpin_db = 0.0
        elif isinstance(mark, str):
            if hairpin_db:  # the last was not stopped, so it ends here
                level_db += hairpin_db
            points.append((time_s, level_db))
            hairpin_db = _HAIRPINS_DB[mark]
            if (level_db - marked_db) * hairpin_db > 0:
                level_db = marked_db
        else:
            if not hairpin_db:
                points.append((time_s, level_db))
            marked_db = mark
            level_db = mark
            hairpin_db = 0.0
        points.append((time_s, level_db))
    return Curve.of_points(points)


def _order(timed: tuple[float, DynamicMark]) -> tuple[float, bool, bool]:
    """A mark comes after the hairpin that stops at it, and before the one that starts at it."""
    time_s, mark = timed
    return time_s, mark != "stop", isinstance(mark, str)


def _goal_db(marks: Sequence[tuple[float, DynamicMark]], stop: int) -> float | None:
    if stop + 1 == len(marks):
        return None
    time_s, mark = marks[stop + 1]
    is_soon = time_s - marks[stop][0] < _FOLLOWS_S
    return mark if is_soon and not isinstance(mark, str) else None
