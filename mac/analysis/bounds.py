"""Computes the theoretical limits on a code's rate, in bits per slot and user."""

from collections.abc import Callable
from math import comb, fsum, log2

_BISECTIONS = 40


def capacity_without_feedback(users: int) -> float:
    """Return Shannon's limit without feedback: the entropy of Binomial(users, 1/2), per user."""
    chances: list[float] = [comb(users, total) / 2**users for total in range(users + 1)]
    return -fsum(chance * log2(chance) for chance in chances) / users


def counting_bound(users: int) -> float:
    """Return the rate that no code can exceed, because a sum has only users + 1 values."""
    return log2(users + 1) / users


def noisy_bound(users: int, p: float) -> float:
    """Return the most that any code can deliver when noise changes a share p of the sums.

    The result is in bits per slot and user: `counting_bound` less the noise's entropy per user. A
    run without error correction may get more right than this, since some blocks are right by luck,
    but its receiver cannot tell which they are.
    """
    chances = [1 - p, *[p / users] * users]
    return counting_bound(users) + fsum(each * log2(each) for each in chances if each) / users


def boundary_with_feedback(first: float, second: float) -> tuple[float, float]:
    """Return the highest rates of two users with feedback that have the ratio `first` : `second`.

    They lie on the boundary of Cover and Leung's region. Both users know a common fair bit, and
    depart from it with the chances a and b, so that their bits differ with the chance
    q = a + b - 2ab. The rates are then at most h(a) and h(b), and their sum at most h(q) + 1 - q.

    >>> [round(rate, 4) for rate in boundary_with_feedback(3, 2)]
    [0.9417, 0.6278]
    """
    ratio = min(first, second) / max(first, second)

    def fits(a: float) -> bool:
        faster = _entropy(a)
        b = _largest_chance(lambda b: _entropy(b) <= ratio * faster)
        q = max(a + b - 2 * a * b, 1 / 3)  # Up to 1/3, departing more often only helps.
        return (1 + ratio) * faster <= _entropy(q) + 1 - q

    scale = _entropy(_largest_chance(fits)) / max(first, second)
    return first * scale, second * scale


def reference_lines(users: int) -> dict[str, float]:
    """Return the theoretical rate limits that plots draw for comparison, keyed by their labels.

    They are in rising order. The capacity with feedback is known only for two users.
    """
    lines = {"capacity without feedback": capacity_without_feedback(users)}
    if users == 2:
        lines["capacity with feedback"] = boundary_with_feedback(1, 1)[0]
    return lines | {"counting bound": counting_bound(users)}


def _entropy(chance: float) -> float:
    return -chance * log2(chance) - (1 - chance) * log2(1 - chance)


def _largest_chance(holds: Callable[[float], bool]) -> float:
    """Return the chance between 0 and 1/2 up to which a condition holds, by bisection."""
    low, high = 0.0, 0.5
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return (low + high) / 2
