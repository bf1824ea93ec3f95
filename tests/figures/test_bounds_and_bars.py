"""Bounds are drawn only beside delivered data, and the bars of a figure say what is uncertain."""

import pytest

import mac

BOUND = "bound for any code"
NOISY = {"block_bits": 1, "fault": ["noise:p=0.01", "noise:p=0.3"], "max_blocks": 2000}


def panels(plan, show, **options):
    return mac.plot(mac.sweep(plan, workers=1), show=show, **options).axes


def lines(axes):
    return {line.get_label(): line.get_ydata() for line in axes.lines}


def bar(axes):
    (((_, low), (_, high)),) = axes.collections[0].get_segments()
    return low, high


def test_unprotected_goodput_is_drawn_without_the_bound_that_it_passes():
    (axes,) = panels(NOISY, "goodput")
    assert lines(axes)["two-stage"][-1] > 0.3  # the bound is 0.21 there
    assert BOUND not in lines(axes)
    assert "unprotected" in axes.get_ylabel()


@pytest.mark.thorough
def test_delivered_and_unprotected_goodput_get_a_panel_each():
    delivered, unprotected = panels(NOISY | {"arq": [False, True], "max_blocks": 20}, "goodput")
    assert list(lines(delivered)) == ["two-stage, ARQ", BOUND]
    assert list(lines(unprotected)) == ["two-stage, no ARQ"]
    assert lines(delivered)[BOUND][-1] == pytest.approx(0.2144, abs=1e-4)


def test_repair_does_not_deliver_through_misheard_feedback():
    plan = {"repair": True, "block_bits": 64, "fault": "feedback-noise:p=0.001", "max_blocks": 4}
    (axes,) = panels(plan, "goodput")
    assert "unprotected" in axes.get_ylabel()


def test_a_rate_of_wrong_blocks_is_not_held_against_the_counting_bound():
    plan = {"block_bits": 64, "max_blocks": 100}
    (axes,) = panels(plan | {"fault": "noise:p=1"}, "rate", against="block_bits")
    assert lines(axes)["two-stage"][0] > 2 / 3
    assert not any("bound" in text.get_text() for text in axes.texts)
    (axes,) = panels(plan | {"fault": ["none", "noise:p=1"]}, "rate", against="block_bits")
    assert any("counting bound" in text.get_text() for text in axes.texts)
    assert "has wrong blocks, so no bound applies" in lines(axes)


@pytest.mark.parametrize("seeds", [[1], [1, 2]])
def test_goodput_has_a_bar_also_when_no_block_happened_to_be_wrong(seeds):
    plan = {"code": "tdma", "block_bits": 8, "fault": "noise:p=1e-6", "max_blocks": 100}
    (axes,) = panels(plan | {"seed": seeds}, "goodput")
    assert bar(axes) == pytest.approx((0.025 ** (1 / 100 / len(seeds)) / 3, 1 / 3))


def test_two_seeds_give_the_rate_the_bar_of_all_their_blocks():
    (axes,) = panels({"block_bits": 32, "max_blocks": 2000, "seed": [1, 2]}, "rate")
    low, high = bar(axes)
    deviation = (32 * 3 / 16 / 4000) ** 0.5 / 56 * 4 / 7
    assert high - low == pytest.approx(3.92 * deviation, rel=0.05)
