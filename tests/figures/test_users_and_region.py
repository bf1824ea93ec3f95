"""The sum rate against the users, the capacity region, and bit errors."""

from itertools import combinations
from math import log2

import numpy as np
import pandas
import pytest
from commands import ROOT
from matplotlib.figure import Figure
from scipy.special import entr
from scipy.stats import binom

import mac
from mac.analysis.bounds import boundary_with_feedback, reference_lines

KASAMI_LIN = str(ROOT / "examples/kasami-lin.json")
FEW = {"block_bits": 24, "max_blocks": 8}
NEW_COLUMNS = ["sum_rate", "rates_by_user", "noise", "ber_low", "ber_high", "bit_errors_deviation"]

thorough = pytest.mark.thorough


def swept(**plan):
    return mac.sweep(FEW | plan, workers=1)


def lines(axes):
    return {line.get_label(): line.get_xydata() for line in axes.lines}


def as_released(rows):
    return pandas.DataFrame(rows).drop(columns=NEW_COLUMNS)


def h(p):
    return (entr(p) + entr(1 - p)) / np.log(2)


def farthest_on_a_grid(first, second):
    """Return the factor by which these rates could grow in Cover and Leung's region."""
    a, b = np.meshgrid(*[np.linspace(0, 0.5, 1001)] * 2, sparse=True)
    q = a + b - 2 * a * b
    both = (h(q) + 1 - q) / (first + second)
    return np.minimum(np.minimum(h(a) / first, h(b) / second), both).max()


@pytest.mark.parametrize(
    ("shares", "rates"),
    [
        ((1, 1), (0.7911, 0.7911)),
        ((5, 4), (0.8776, 0.7021)),
        ((2, 3), (0.6278, 0.9417)),
        ((2, 1), (1, 0.5)),
        ((1, 10), (0.1, 1)),
    ],
)
def test_the_boundary_with_feedback(shares, rates):
    found = boundary_with_feedback(*shares)
    assert found == pytest.approx(rates, abs=5e-5)
    assert farthest_on_a_grid(*found) == pytest.approx(1, abs=3e-4)


def test_only_two_users_have_a_known_capacity_with_feedback():
    assert reference_lines(2)["capacity with feedback"] == pytest.approx(0.7911, abs=5e-5)
    assert "capacity with feedback" not in reference_lines(3)


def test_rows_have_the_sum_rate_each_users_rate_and_the_noise():
    turns, book = swept(code=["tdma-3-2-1", KASAMI_LIN], block_bits=4096, noise=0.25)
    assert (turns["sum_rate"], turns["rates_by_user"]) == (1, [1 / 2, 1 / 3, 1 / 6])
    assert book["rates_by_user"] == pytest.approx([1 / 2, log2(3) / 2], abs=1e-3)
    assert turns["noise"] == 0.25
    others = ["none", "noise:p=0.1,burst=4", "feedback-noise:p=0.1"]
    assert [row["noise"] for row in swept(code="tdma", fault=others)] == [0, 0, 0]
    # Noise that changes 3 in 4 of four sums makes all of them equally likely, whatever follows.
    (twice,) = swept(code="tdma", fault="noise:p=0.75 + noise:p=0.3")
    assert twice["noise"] == pytest.approx(0.75)


def test_the_sum_rate_is_drawn_against_the_users_with_its_bounds():
    (axes,) = mac.plot(swept(code="tdma", users=[2, 3, 16], seed=[1, 2])).axes
    drawn = lines(axes)
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("number of users", "sum rate (bits per slot)")
    assert drawn["tdma"] == pytest.approx(np.array([[2, 1], [3, 1], [16, 1]]))
    assert drawn["capacity with feedback"][0] == pytest.approx([2, 1.5823], abs=1e-4)
    for users, rate in drawn["capacity without feedback"]:
        assert rate == pytest.approx(binom(int(users), 0.5).entropy() / np.log(2))
    assert drawn["counting bound"][-1] == pytest.approx([16, log2(17)])


@thorough
def test_a_family_is_one_curve_although_its_default_block_lengths_differ():
    rows = mac.sweep({"users": [2, 3, 4], "max_blocks": 2}, workers=1)
    drawn = lines(mac.plot(rows, labels={"greedy": "ours"}).axes[0])
    assert list(drawn["ours"][:, 0]) == [2, 4]
    assert list(drawn["ours"][:, 1]) == pytest.approx([rows[n]["sum_rate"] for n in (0, 2)])
    assert list(drawn["two-stage"][:, 0]) == [3]


def test_codes_for_different_users_keep_their_figure_against_the_block_length():
    rows = swept(code=["two-stage", "tdma-2"], block_bits=[8, 64])
    assert "block length" in mac.plot(rows).axes[0].get_xlabel()


def test_the_region_has_its_bounds_and_a_curve_for_a_family():
    (axes,) = mac.plot(swept(code="tdma", shares=["3,1", "1,1"], seed=[1, 2])).axes
    for drawn in map(lines, (axes, *axes.child_axes)):
        assert drawn["tdma"] == pytest.approx(np.array([[0.75, 0.25], [0.5, 0.5]]))
        assert drawn["capacity without feedback"].tolist() == [[1, 0], [1, 0.5], [0.5, 1], [0, 1]]
        assert drawn["taking turns"].tolist() == [[1, 0], [0, 1]]
        boundary = drawn["capacity with feedback"][-2::-1].T
        heights = np.interp([0.6278, 0.7911, 0.8776], *boundary)
        assert heights == pytest.approx([0.9417, 0.7911, 0.7021], abs=1.5e-4)


@thorough
def test_no_measured_code_lies_outside_the_region(caplog):
    codes = ["greedy-2", "greedy-5-4", "greedy-1-2", "gaarder-wolf", KASAMI_LIN, "two-stage"]
    (axes,) = mac.plot(swept(code=codes, block_bits=256), show="region").axes
    assert "1 of the 6 rows have no rates for two users" in caplog.text
    points = [*lines(axes)["greedy"], *lines(axes)["gaarder-wolf"], *lines(axes)[KASAMI_LIN]]
    assert len(points) == 5
    assert all(farthest_on_a_grid(*point) > 1 for point in points)
    assert points[-1] == pytest.approx([1 / 2, log2(3) / 2], abs=0.005)


def test_the_region_says_what_it_lacks():
    with pytest.raises(mac.BadInput, match="for two users"):
        mac.plot(swept(code="tdma"), show="region")
    with pytest.raises(mac.BadInput, match="lack the column rates_by_user"):
        mac.plot(as_released(swept(code=KASAMI_LIN)), show="region")
    drawn = lines(mac.plot(as_released(swept(code="tdma-2")), show="region").axes[0])
    assert drawn["tdma"].tolist() == [[0.5, 0.5]]


@thorough
def test_a_rate_of_blocks_that_ended_early_is_not_drawn():
    rows = swept(users=2, noise=[0, 0.5])
    assert rows[1]["sum_rate"] > log2(3)
    rates, region = mac.plot(rows, against="noise", show=["rate", "region"]).axes
    for axes in (rates, region):
        assert len(lines(axes)["greedy-2"]) == 1
        assert any("ended early" in label for label in lines(axes))


@pytest.mark.parametrize("blocks", [200, pytest.param(2000, marks=thorough)])
def test_the_bit_error_rate_of_taking_turns(blocks):
    rows = swept(code="tdma", noise=[0, 0.03, 0.3], max_blocks=blocks, seed=[1, 2])
    (axes,) = mac.plot(rows, show="bit-errors").axes
    assert axes.get_ylabel() == "bit error rate"
    for (p, low), (_, high) in axes.collections[0].get_segments():
        # Two of the three wrong sums have the wrong low bit, and the bits fail independently.
        truth, bits = 2 * p / 3, 2 * blocks * 3 * 24
        assert (low + high) / 2 == pytest.approx(truth, abs=high - low)  # four deviations
        assert high - low == pytest.approx(3.92 * (truth * (1 - truth) / bits) ** 0.5, rel=0.15)
    assert [0, 1 - 0.025 ** (1 / 2 / blocks)] in [
        pytest.approx(list(line[0])) for line in lines(axes).values() if len(line)
    ]


def test_bit_errors_of_an_older_release_are_drawn_with_a_warning_in_place_of_bars(caplog):
    rows = swept(code="tdma", noise=0.1)
    (axes,) = mac.plot(as_released(rows), show="bit-errors").axes
    assert "lack ber_low" in caplog.text
    assert lines(axes)["tdma"].tolist() == [[0.1, pytest.approx(rows[0]["ber"])]]


@thorough
@pytest.mark.parametrize(
    ("plan", "show"),
    [
        ({"users": [2, 4, 16]}, "rate"),
        ({"shares": ["2,1", "1,1"], "block_bits": [8, 16, 24]}, "region"),
        ({"noise": [0.002, 0.01]}, "errors"),
        ({"noise": [0.002, 0.05]}, "bit-errors"),
        ({"noise": [0.011, 0.013]}, "bit-errors"),
        ({"noise": [0, 1e-5, 0.1]}, "bit-errors"),
    ],
    ids=str,
)
def test_nothing_overlaps_at_the_width_of_a_journals_column(plan, show):
    figure = Figure((3.5, 3.5), layout="constrained")
    mac.plot(swept(code="tdma", max_blocks=200, **plan), show=show, ax=(axes := figure.subplots()))
    figure.draw_without_rendering()
    texts = [axes.get_legend()]
    for axis in (axes.xaxis, axes.yaxis):
        low, high = axis.get_view_interval()
        ticks = [*axis.get_major_ticks(), *axis.get_minor_ticks()]
        shown = [tick.label1 for tick in ticks if low <= tick.get_loc() <= high]
        shown = [label for label in shown if label.get_text()]
        assert len(shown) >= 2
        texts += [*shown, axis.label]
    boxes = [text.get_window_extent() for text in texts]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert all(figure.bbox.padded(1).contains(*at) for box in boxes for at in box.corners())
