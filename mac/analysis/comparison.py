"""Says where a sum rate lies among those of the built-in codes and the bounds."""

from itertools import pairwise

from mac.analysis.bounds import reference_lines
from mac.loading import built_in_for

DIGITS = 4

Entry = tuple[float, str]  # a sum rate, and whose it is


def compared(label: str, sum_rate: float, users: int) -> str:
    """Return one line that puts the rate between the nearest built-in codes and bounds.

    The others' rates are those on long blocks, with equal shares.

    >>> compared("mine", 1.2, users=2)
    'tdma 1.0000 < mine 1.2000 < capacity without feedback 1.5000 < gaarder-wolf 1.5200'
    """
    own = round(sum_rate, DIGITS)
    codes = {name: float(code.rate_per_user or 0) for name, code in built_in_for(users).items()}
    entries = [(own, label)]
    for rates in (codes, reference_lines(users)):
        known = [(round(users * rate, DIGITS), name) for name, rate in rates.items() if rate]
        entries += _nearest(sorted(known), own)
    entries.sort(key=lambda entry: entry[0])
    signs = ["", *(" = " if low == high else " < " for (low, _), (high, _) in pairwise(entries))]
    pairs = zip(signs, entries, strict=True)
    return "".join(f"{sign}{name} {rate:.{DIGITS}f}" for sign, (rate, name) in pairs)


def _nearest(entries: list[Entry], rate: float) -> list[Entry]:
    """Return of the sorted entries the last that is not above `rate`, and the first that is."""
    lower = [entry for entry in entries if entry[0] <= rate]
    return entries[max(len(lower) - 1, 0) : len(lower) + 1]
