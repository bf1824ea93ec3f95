"""A figure counts the same random draws once, however the rows were joined."""

import pandas
import pytest
from scipy.stats import binomtest

import mac
from mac.sweeps.rows import as_csv

PLAN = {"block_bits": 16, "fault": ["noise:p=0.001", "noise:p=0.01"], "max_blocks": 500}


@pytest.fixture(scope="module")
def rows():
    return mac.sweep(PLAN, workers=1)


def bars(results, **options):
    (axes,) = mac.plot(results, **options).axes
    return [[y for _, y in segment] for segment in axes.collections[0].get_segments()]


def exact_interval(*rows):
    errors, blocks = (sum(row[key] for row in rows) for key in ("block_errors", "blocks"))
    return pytest.approx(list(binomtest(errors, blocks).proportion_ci()))


@pytest.mark.parametrize(
    "joined",
    [
        lambda rows: rows * 10,
        lambda rows: pandas.concat([pandas.DataFrame(rows)] * 10),
        lambda rows: rows + [row | {"seed": "0.0", "seconds": 9} for row in rows],
        lambda rows: pandas.DataFrame(rows * 2).drop(columns="seed"),
        lambda rows: mac.sweep(PLAN | {"max_blocks": 100}, workers=1) + rows,
        lambda rows: rows + mac.sweep(PLAN | {"max_blocks": 400, "chunk_bits": 999}, workers=1),
    ],
)
def test_rows_that_share_their_draws_count_once_with_a_warning(rows, joined, caplog):
    assert bars(joined(rows))[1] == exact_interval(rows[1])
    (warning,) = caplog.messages
    assert "counted only once" in warning
    assert "another `seed`" in warning


@pytest.mark.parametrize("show", ["rate", "goodput", "throughput"])
def test_the_other_panels_count_them_once_too(rows, show):
    more = rows + mac.sweep(PLAN | {"seed": 1}, workers=1)
    assert bars(more + rows * 3, show=show) == bars(more, show=show)


def test_files_pasted_together_count_once_and_separate_files_get_a_warning(rows, here, caplog):
    (here / "all.csv").write_bytes(as_csv(rows) * 3)
    assert bars("all.csv")[1] == exact_interval(rows[1])
    assert bars([rows, rows])[1] == exact_interval(rows[1])
    assert "are not pooled" in caplog.messages[1]


def test_two_spellings_of_a_clean_channel_are_one_sample():
    plan = PLAN | {"fault": ["none", "noise:p=0", "noise:p=0.01"]}
    rows = mac.sweep(plan, workers=1)
    assert bars(rows, show="rate") == bars([rows[0], rows[2]], show="rate")


@pytest.mark.parametrize("seeds", [(1, 2), (2**60, 2**60 + 1)])
def test_other_seeds_are_pooled_without_a_warning(seeds, caplog):
    first, second = (mac.sweep(PLAN | {"seed": seed}, workers=1) for seed in seeds)
    assert bars(first + second)[1] == exact_interval(first[1], second[1])
    assert not caplog.messages
