"""Computes 95% confidence intervals.

SciPy is imported inside the functions, so that it loads while a sweep's workers are already busy.
"""

from collections.abc import Sequence
from math import inf, sqrt
from statistics import NormalDist, stdev

TAIL = 0.025
MANY_JUMPS = 80  # a sample with so many rare events shows their variance well enough

_Z = NormalDist().inv_cdf(1 - TAIL)


def error_interval(errors: float, trials: float) -> tuple[float, float]:
    """Return the exact (Clopper-Pearson) 95% confidence interval for an error probability."""
    from scipy.special import betaincinv

    low = betaincinv(errors, trials - errors + 1, TAIL) if errors else 0
    high = betaincinv(errors + 1, trials - errors, 1 - TAIL) if errors < trials else 1
    return float(low), float(high)


def bit_error_interval(
    blocks: int, block_errors: int, bits: int, bit_errors: int, squares: int
) -> tuple[float, float]:
    """Return the 95% confidence interval of a bit error rate whose errors come in clumps.

    The `blocks` are independent, and have `bits` in all. `squares` is the sum, over the blocks, of
    the square of each one's wrong bits. The interval is Clopper and Pearson's, for as many
    independent trials as would give the variance that the blocks show.
    """
    rate, trials = bit_errors / bits, float(blocks)
    if block_errors and blocks > 1:
        variance = blocks * (sample_deviation(blocks, bit_errors, squares) / bits) ** 2
        # Only the wrong blocks show how large a clump is, so they are the degrees of freedom.
        variance *= (_student_factor(min(block_errors + 1, blocks)) / _Z) ** 2
        # At worst all bits of a block fail together, and at best each fails by itself.
        trials = min(max(rate * (1 - rate) / variance, blocks), bits) if variance else bits
    return error_interval(rate * trials, trials)


def margin_of_mean(values: Sequence[float]) -> float:
    """Return the half-width of Student's 95% confidence interval for the mean of `values`.

    There must be two values or more.
    """
    return _student_factor(len(values)) * stdev(values) / sqrt(len(values))


def sample_deviation(samples: int, total: int, squares: int) -> float:
    """Return the standard deviation of two or more numbers, from their sum and sum of squares."""
    # A stored sum of squares may have been rounded, which can make the difference negative.
    return sqrt(max(samples * squares - total**2, 0) / (samples * (samples - 1)))


def margin_of_total(samples: int, total: int, squares: int, rare_jump: float = 0) -> float:
    """Return the half-width of a 95% confidence interval for the total of `samples` integers.

    `total` is their sum, and `squares` the sum of their squares. The interval is widened to allow
    for rare large values that the sample may have missed. `rare_jump` is how much such a rare event
    adds to a value, if that is known.
    """
    # Student's margin alone is too narrow when large values are rare, because a sample that happens
    # to lack them has both a low mean and a low variance. So, as in Wilson's interval, the variance
    # is taken at the interval's end, where the missing jumps have raised it. Without a `rare_jump`,
    # a jump is taken to be one more than the sample's standard deviation.
    if samples < 2:
        return inf
    deviation, t = sample_deviation(samples, total, squares), _student_factor(samples)
    student = t * deviation * sqrt(samples)

    def widened(jump: float, factor: float) -> float:
        if samples * deviation**2 >= MANY_JUMPS * jump**2:
            return student
        shift = _Z * factor * jump / 2
        return shift + sqrt(student**2 + shift**2)

    # A rare event may strike one block several times, as a repeat does. In a very small sample
    # that calls for more room, which Student's factor gives.
    return max(widened(1 + deviation, _Z), widened(rare_jump, t))


def _student_factor(samples: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(samples - 1, 1 - TAIL))
