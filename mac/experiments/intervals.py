"""95% confidence intervals. SciPy is imported late, so that it loads while the workers work."""

from math import sqrt

TAIL = 0.025


def error_interval(errors: int, trials: int) -> tuple[float, float]:
    """The exact interval of Clopper and Pearson."""
    from scipy.special import betaincinv

    low = betaincinv(errors, trials - errors + 1, TAIL) if errors else 0
    high = betaincinv(errors + 1, trials - errors, 1 - TAIL) if errors < trials else 1
    return float(low), float(high)


def rate_interval(
    bits: float, blocks: int, slots: int, slots_squared: int
) -> tuple[float | None, float | None]:
    """Student's interval on the mean slots of a block, as a rate. None is an open end."""
    from scipy.special import stdtrit

    if blocks < 2:
        return None, None
    variance = max(blocks * slots_squared - slots**2, 0) / (blocks * (blocks - 1))
    margin = float(stdtrit(blocks - 1, 1 - TAIL)) * sqrt(variance * blocks)
    return bits / (slots + margin), bits / (slots - margin) if margin < slots else None
