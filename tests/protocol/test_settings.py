"""Each setting is taken up to its limit, and refused past it."""

import pytest

from mac import BadInput
from mac.codes.two_stage import TwoStage
from mac.loading.opening import time_limit_for_code
from mac.protocol.settings import Settings


def checked(**options):
    return Settings.checked(TwoStage(), **options)


@pytest.mark.parametrize(
    ("key", "least", "most"),
    [("seed", 0, 2**64 - 1), ("block_bits", 1, 2**26), ("slots_per_round", 1, 2**62)],
)
def test_the_limits(key, least, most):
    assert [getattr(checked(**{key: value}), key) for value in (least, most)] == [least, most]
    for value in (least - 1, most + 1, 1.5, True):
        with pytest.raises(BadInput, match="whole number"):
            checked(**{key: value})


@pytest.mark.parametrize("timeout", [0, 1e6 + 1, "5", float("nan")])
def test_a_timeout_must_be_a_time(timeout):
    with pytest.raises(BadInput, match="the timeout"):
        checked(timeout=timeout)


def test_a_code_is_given_up_before_its_node_is():
    assert time_limit_for_code(0.5) == 0.25


def test_arq_has_short_blocks_and_one_fault_needs_no_list():
    settings = checked(arq=True, arq_limit=1, faults="drop:p=1")
    assert (settings.block_bits, settings.attempts, len(settings.faults)) == (256, 1, 1)


@pytest.mark.parametrize(("fault", "matters"), [("noise:p=0.1", True), ("drop:p=0.1", False)])
def test_the_seed_binds_a_resumed_run_only_where_it_changes_sums(fault, matters):
    one, other = (checked(seed=seed, faults=[fault]).outcome_depends_on() for seed in (1, 2))
    assert (one != other) == matters
