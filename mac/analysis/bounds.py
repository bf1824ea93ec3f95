"""Computes the theoretical limits on a code's rate, in bits per slot and user."""

from math import comb, fsum, log2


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


def reference_lines(users: int) -> dict[str, float]:
    """Return the theoretical rate limits that plots draw for comparison, keyed by their labels."""
    return {
        "capacity without feedback": capacity_without_feedback(users),
        "counting bound": counting_bound(users),
    }
