"""Computes a proven table's long-run sum rate: the mean number of message bits per slot.

A state's candidates are the cases that the decoder cannot yet tell apart, and one's depth is how
many more bits it has read than the least. A branch (transition) settles k bits if it raises that
least by k.

Let a candidate weigh 2^-depth and a state the total m of its candidates. With uniform messages,
a branch from s to t that settles k bits has the chance 2^-k m(t) / m(s). The rate g and a bias
u, zero at the start, solve one equation for each state:

    g m(s) + u(s) = sum over the branches of s of 2^-k (k m(t) + u(t))
"""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from math import isqrt, prod

import numpy as np
from numpy.typing import NDArray

from mac.codes.table.format import MAX_SETTLED, START, Branch, Table
from mac.errors import BadInput

DIGIT_BITS = 20
MAX_ITERATIONS = 2000


def estimated_sum_rate(table: Table) -> float | None:
    """Return the sum rate to nine digits by value iteration, or None if that is too slow."""
    masses, targets, factors, constants = _equations(table, _running(table))
    bias = np.zeros(len(masses))
    for _ in range(MAX_ITERATIONS):
        gains = (constants - (factors * bias[targets]).sum(axis=1)) / masses
        if np.ptp(gains) < 1e-10:  # the rate is a mean of these
            return float(gains[START])
        bias += 0.75 * (gains - gains[START]) * masses / factors[:, 0]
    return None


def exact_sum_rate(table: Table) -> Fraction:
    """Return the table's long-run bits per slot, of all users together, as an exact fraction."""
    # It solves in floating point, a digit at a time, while keeping the residual in whole numbers.
    # The error of the rate g is at most the largest residual, whatever the rounding did. Cramer's
    # rule bounds g's denominator, and only one such fraction lies so near.
    running = _running(table)
    _check_single_rate(running)
    masses, targets, factors, residual = _equations(table, running)
    matrix = np.zeros((len(masses), len(masses)))
    np.add.at(matrix, (np.arange(len(masses))[:, None], targets), factors)
    # Hadamard's bound for each minor along the column of g.
    squares = np.einsum("ij,ij->i", matrix, matrix)
    denominator = int(masses.sum()) * (isqrt(prod(max(int(row), 1) for row in squares)) + 1)
    matrix[:, START] = masses  # u is zero at the start, which leaves that column to g
    inverse = np.linalg.inv(matrix)
    factors = np.where(targets == START, 0, factors)

    numerator, scale, needed = 0, 1, 2 * denominator**2
    while needed * int(np.abs(residual).max()) >= scale:
        rounded = np.rint(inverse @ residual * 2**DIGIT_BITS)
        largest = np.abs(rounded).max() * 2 ** (MAX_SETTLED + 3), abs(rounded[START]) * masses.max()
        if not max(*largest, np.abs(residual).max() * 2.0**DIGIT_BITS) < 2**61:  # would overflow
            raise BadInput(
                "the rate cannot be computed exactly, because the table stays in some "
                "of its states for too long"
            )
        digits = rounded.astype(np.int64)
        residual = (residual << DIGIT_BITS) - masses * digits[START]
        residual -= (factors * digits[targets]).sum(axis=1)
        numerator, scale = (numerator << DIGIT_BITS) + int(digits[START]), scale << DIGIT_BITS
    return Fraction(numerator, scale).limit_denominator(denominator)


def fraction_text(rate: Fraction, brief: bool = False) -> str:
    """Return the fraction as "a/b", or with `brief` as a decimal if the denominator is long."""
    # `str` refuses an integer of more than 4300 digits, but not a Decimal.
    numerator, denominator = (str(Decimal(part)) for part in rate.as_integer_ratio())
    if brief and len(denominator) > 24:
        return f"{float(rate):.12f}, a fraction whose denominator has {len(denominator)} digits"
    return f"{numerator}/{denominator}"


def _running(table: Table) -> dict[int, list[Branch]]:
    """Return, by state number, the transitions that can occur while message bits are left.

    Only the states that such transitions reach from the start are included, the start first.
    """
    branches = {
        number: [branch for branch in state.run.branches if branch]
        for number, state in enumerate(table.states)
        if state.run
    }
    onward = {number: [branch.state for branch in listed] for number, listed in branches.items()}
    return {number: branches[number] for number in sorted(_reach(START, onward, set()))}


def _check_single_rate(running: Mapping[int, list[Branch]]) -> None:
    """Raise BadInput unless some state can be reached from all, which makes the rate unique.

    `running` has the transitions out of each state.
    """
    # If there is such a state, the last one from which a backward search starts is one too.
    sources: dict[int, list[int]] = {number: [] for number in running}
    for number, branches in running.items():
        for branch in branches:
            sources[branch.state].append(number)
    seen: set[int] = set()
    for number in running:
        if number not in seen:
            hub = number
            _reach(hub, sources, seen)
    if apart := running.keys() - _reach(hub, sources, set()):
        raise BadInput(
            f"the table has no single rate: state {min(apart)} never leads to state {hub}, so the "
            "long-run rate can depend on the messages"
        )


def _reach(origin: int, neighbours: Mapping[int, Iterable[int]], seen: set[int]) -> set[int]:
    """Add to `seen` every state that can be reached from `origin`, and return `seen`."""
    pending = [origin]
    while pending:
        if (number := pending.pop()) not in seen:
            seen.add(number)
            pending += neighbours[number]
    return seen


def _equations(table: Table, running: Mapping[int, list[Branch]]) -> tuple[NDArray[np.int64], ...]:
    """Return the linear equations for the table's sum rate g, as four arrays of whole numbers.

    They are masses, targets, factors and constants. Each state s in `running`, which has the
    states' transitions, has an unknown u[s] and the equation g masses[s] + sum(factors[s] *
    u[targets[s]]) = constants[s].
    """
    depths = {number: table.states[number].candidates.values() for number in running}
    deepest = max(map(max, depths.values()))
    mass = {number: sum(1 << deepest - depth for depth in depths[number]) for number in running}
    row_of = {number: row for row, number in enumerate(running)}
    masses, constants = np.zeros((2, len(running)), np.int64)
    targets, factors = np.zeros((2, len(running), table.users + 2), np.int64)
    for row, (number, branches) in enumerate(running.items()):
        scale = 1 << max(branch.settled for branch in branches)
        masses[row], targets[row, 0], factors[row, 0] = scale * mass[number], row, scale
        for term, branch in enumerate(branches, 1):
            share = scale >> branch.settled
            targets[row, term], factors[row, term] = row_of[branch.state], -share
            constants[row] += share * branch.settled * mass[branch.state]
    return masses, targets, factors, constants
