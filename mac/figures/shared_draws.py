"""Keeps a figure from counting the same random draws twice.

A point's data and faults follow from its settings and its seed. So two rows that agree in those are
one sample, or one is the beginning of the other, and pooling them would narrow the error bar
without cause.
"""

from collections.abc import Sequence

from mac.common.notices import notice
from mac.sweeps.rows import Row

_RESULTS = ("blocks", "block_errors", "slots", "bler", "rate_per_user")
_REMEDY = "for independent repeats, give each sweep another `seed` in its plan, or a list of seeds"


def without_shared_draws(rows: Sequence[Row], timed: bool) -> list[Row]:
    """Return the rows of results, without those that repeat another row's random draws.

    Of such rows in one file, the one with the most blocks is kept.

    Each row must have its place in the figure: an `x`, and the `phrases` for its settings. A
    warning says what was left out. Such rows in different files are kept, since each file then gets
    a curve of its own. They get a warning too, unless the figure is `timed`, as times may differ.
    """
    longest: dict[tuple[object, ...], Row] = {}
    for row in rows:
        key = draws_of(row), row.get("file")
        longest[key] = max(longest.get(key, row), row, key=_length)
    if copies := len(rows) - len(longest):
        notice(
            f"{copies} of the {len(rows)} rows of results have the settings and the seed of "
            f"another row, and so the same random draws, which are counted only once; {_REMEDY}"
        )
    if not timed and len({draws for draws, _ in longest}) < len(longest):
        notice(
            "several of the results have points with the same settings and seed, and so the same "
            f"random draws, which are drawn as separate curves and are not pooled; {_REMEDY}"
        )
    return list(longest.values())


def draws_of(row: Row) -> tuple[object, ...]:
    """Return a key that is equal for two rows of a figure if they share their random draws.

    Where the column of seeds has been deleted, equal results are the only sign of that.
    """
    settings = (phrase for axis, phrase in row["phrases"].items() if axis != "file")
    seed = [row[column] for column in _RESULTS] if row["seed"] is None else [row["seed"]]
    return row["x"], *settings, *seed


def _length(row: Row) -> tuple[bool, float]:
    return not row["failed"], row["blocks"] or 0
