"""Which figure the results choose, and results that a spreadsheet has saved again."""

import csv
import io
import zipfile

import numpy as np
import pytest
from plans import SMALL
from scipy.stats import ttest_1samp

from mac import BadInput, Failure, plot, run, sweep
from mac.codes.two_stage import block_error_rate as theory_curve
from mac.figures.chart import chart_of
from mac.figures.estimates import estimates, mean_of
from mac.figures.spreadsheet import read_rows
from mac.figures.theory import throughput
from mac.figures.timeline import plot_trace

HEADER = "code,block_bits,fault,rate_per_user,bler,bler_low,bler_high,block_errors,bits_per_second"


def swept(folder, **axes):
    sweep(SMALL | {"max_blocks": 20} | axes, folder / "out.csv", workers=1)
    return folder / "out.csv"


def drawn(results, **options):
    plot(results, results.with_suffix(".svg"), **options)
    return results.with_suffix(".svg").read_text()


@pytest.mark.parametrize(
    ("axes", "against", "panels", "text"),
    [
        ({"fault": "none"}, "block_bits", ["rate"], "0.6038  capacity without feedback"),
        pytest.param(
            {"fault": "noise:p=1e-12"},
            "noise",
            ["errors"],
            "upper bound",
            marks=pytest.mark.thorough,
        ),
        ({"fault": ["none", "noise:p=1e-9", "noise:p=1"]}, "noise", ["errors"], "theory"),
        pytest.param(
            {"block_bits": [8, 64]},
            "block_bits",
            ["errors", "rate"],
            "noise:p=0.01",
            marks=pytest.mark.thorough,
        ),
        pytest.param(
            {"fault": "drop:p=0.1"},
            "drop",
            ["goodput", "throughput"],
            "per simulated second",
            marks=pytest.mark.thorough,
        ),
        pytest.param(
            {"fault": ["drop:p=0.1", "stuck:value=1"]},
            "fault",
            ["goodput", "throughput"],
            "stuck",
            marks=pytest.mark.thorough,
        ),
        pytest.param(
            {"slots_per_round": [0, 64]},
            "slots_per_round",
            ["throughput"],
            "per real second",
            marks=pytest.mark.thorough,
        ),
    ],
)
def test_the_results_choose_their_figure(tmp_path, axes, against, panels, text):
    results = swept(tmp_path, **axes)
    chart = chart_of(read_rows(results), None, ())
    assert (chart.against, chart.panels) == (against, panels)
    assert text in drawn(results)


@pytest.mark.thorough
def test_another_figure_can_be_asked_for(tmp_path):
    results = swept(tmp_path, block_bits=[8, 64], fault=["none", "noise:p=0.01", "noise:p=0.1"])
    assert "counting bound" not in drawn(results)
    assert "counting bound" in drawn(results, against="block_bits", show="rate")
    with pytest.raises(
        BadInput, match="block_bits, slots_per_round, batch_bits, window, fault, noise, not 'drop'"
    ):
        drawn(results, against="drop")


def test_unlike_faults_never_share_a_curve(tmp_path):
    faults = [f"delay:ms={ms},jitter={jitter}" for ms in (1, 2) for jitter in (0, 1)]
    curves = chart_of(read_rows(swept(tmp_path, fault=faults)), None, ()).curves
    assert {label: [row["x"] for row in rows] for label, rows in curves.items()} == {
        "two-stage": [1, 2],
        "two-stage, jitter 1 ms": [1, 2],
    }


def test_the_theory_curve():
    assert theory_curve(0.01, 32) == pytest.approx(0.4302, abs=5e-5)
    assert theory_curve(0.02, 32, burst=8) == pytest.approx(0.1484, abs=5e-5)
    assert theory_curve(1e-18, 32) == pytest.approx(32 * 1.75e-18, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("suffix", "mark"),
    [
        pytest.param(".png", b"\x89PNG", marks=pytest.mark.thorough),
        (".svg", b"<?xml"),
        pytest.param(".pdf", b"%PDF", marks=pytest.mark.thorough),
    ],
)
def test_the_same_results_give_the_same_file(tmp_path, suffix, mark):
    results, figures = swept(tmp_path), [tmp_path / f"{name}{suffix}" for name in "ab"]
    for figure in figures:
        plot(results, figure)
    assert figures[0].read_bytes() == figures[1].read_bytes()
    assert figures[0].read_bytes().startswith(mark)


def test_results_survive_a_spreadsheet(tmp_path):
    out, saved = swept(tmp_path), io.StringIO()
    expected = read_rows(out)
    csv.writer(saved, delimiter=";").writerows(
        [cell if ":" in cell else cell.replace(".", ",").replace("false", "FALSE") for cell in row]
        for row in [["My results"], [], *csv.reader(out.read_text().splitlines()), ["", ""]]
    )
    out.write_bytes(saved.getvalue().encode("utf-16"))
    assert read_rows(out) == expected


@pytest.mark.parametrize(
    "cells",
    [
        '"4,096",none,0.571,25%,1E-01,0.5,1000,"1,234,567.5"',
        '4.096,none,"0,571","25,0 %","1,00E-01","0,5",1.000,"1.234.567,5"',
        "4 096,none,0.571,0.25,0.1,0.5,1000.00,1'234'567.5",
    ],
)
def test_formatted_numbers(tmp_path, cells):
    (tmp_path / "out.csv").write_text(f"{HEADER}\ntwo-stage,{cells}")
    (row,) = read_rows(tmp_path / "out.csv")
    numbers = [row[name] for name in HEADER.split(",") if name not in ("code", "fault")]
    assert numbers == [4096, 0.571, 0.25, 0.1, 0.5, 1000, 1234567.5]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("64,none,0.57,0.00,0.00,0.01,3", "rounded to 0"),
        ("64,none,0.57,#VALUE!,0,1", "bler must be a number"),
        ("64.5,none,0.57,0,0,1", "block_bits must be a whole number"),
        ("64,nosie:p=1,0.57,0,0,1", "did you mean noise"),
    ],
)
def test_a_spoilt_cell_is_named(tmp_path, cells, message):
    (tmp_path / "out.csv").write_text(f"{HEADER}\ntwo-stage,{cells}")
    with pytest.raises(BadInput, match=f"row 1 .*{message}"):
        read_rows(tmp_path / "out.csv")


def test_a_mistyped_transport_gets_no_curve_of_its_own(tmp_path):
    rows = [f"{transport},two-stage,64,none,0.57,0,0,1" for transport in ("TCP", "tcp.")]
    (tmp_path / "out.csv").write_text("\n".join([f"transport,{HEADER}", *rows]))
    with pytest.raises(BadInput, match=r"row 2 .*unknown transport .*'tcp\.'"):
        read_rows(tmp_path / "out.csv")


def test_error_rates_rounded_to_zero_come_back_from_the_counts(tmp_path):
    rows = [f"two-stage,64,none,0.57,0.00,0.00,0.00,{errors},,1000" for errors in (0, 3)]
    (tmp_path / "out.csv").write_text("\n".join([f"{HEADER},blocks", *rows]))
    clean, noisy = read_rows(tmp_path / "out.csv")
    assert clean["bler_high"] == pytest.approx(1 - 0.025 ** (1 / 1000))
    assert noisy["bler"] == 0.003


def test_a_workbook_is_named(tmp_path):
    with zipfile.ZipFile(tmp_path / "out.xlsx", "w") as workbook:
        workbook.writestr("sheet", HEADER)
    with pytest.raises(BadInput, match="is a workbook"):
        read_rows(tmp_path / "out.xlsx")


def test_a_name_stays_text_in_the_table_and_the_figure(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "=$x^{$.json").write_text('{"codebooks": [["00", "11"], ["00", "01", "10"]]}')
    results = swept(tmp_path, code="=$x^{$.json", fault="none")
    assert ",'=$x^{$.json," in results.read_text()
    assert "0.6462  Kasami-Lin" in drawn(results)


def test_a_timeline_marks_faults_and_resends(tmp_path):
    trace, figure = tmp_path / "trace.jsonl", tmp_path / "trace.svg"
    run(transport="memory", random_bytes=64, slots_per_round=32, faults=["drop:p=0.2"], trace=trace)
    plot_trace(trace, figure)
    assert all(text in figure.read_text() for text in ("fault: drop", "resend", "user 3"))


def test_seeds_are_repeats_with_an_interval(tmp_path):
    faults = ["drop:p=0.1", "drop:p=0.2"]
    rows = read_rows(swept(tmp_path, fault=faults, seed=[1, 2, 3], batch_bits=32))
    (curve,) = chart_of(rows, None, ()).curves.values()
    first, _ = estimates(curve, mean_of(lambda row: row["bits_per_second"]))
    speeds = [row["bits_per_second"] for row in rows[:3]]
    assert first == pytest.approx(
        (0.1, np.mean(speeds), *ttest_1samp(speeds, 0).confidence_interval())
    )


@pytest.mark.thorough
def test_a_failed_point_is_marked(tmp_path):
    with pytest.raises(Failure):
        swept(tmp_path, fault=["drop:p=0.1", "drop:p=1"])
    assert "<!-- failed -->" in drawn(tmp_path / "out.csv")
    assert "<!-- failed -->" in drawn(tmp_path / "out.csv", show=["rate", "errors"])


@pytest.mark.thorough
def test_several_tables_make_one_figure_and_equal_points_stay_apart(tmp_path):
    files = []
    for name, code in (("a", "tdma"), ("b", "two-stage"), ("c", "two-stage")):
        (tmp_path / name).mkdir()
        files.append(swept(tmp_path / name, code=code))
    plot(files[:2], tmp_path / "two.svg")
    assert all(
        f"<!-- {code} -->" in (tmp_path / "two.svg").read_text() for code in ("tdma", "two-stage")
    )
    rows = [row | {"file": file.parent.name} for file in files for row in read_rows(file)]
    assert list(chart_of(rows, None, ()).curves) == ["tdma, a", "two-stage, b", "two-stage, c"]


@pytest.mark.parametrize(
    "axes",
    [
        pytest.param({"fault": "delay:ms=10", "window": 3}, marks=pytest.mark.thorough),
        pytest.param(
            {"fault": "delay:ms=10,dir=up + delay:ms=5,node=2", "code": "tdma"},
            marks=pytest.mark.thorough,
        ),
        pytest.param(
            {"fault": "delay:ms=10", "slots_per_round": 5000, "code": "chang-weldon"},
            marks=pytest.mark.thorough,
        ),
        pytest.param({"fault": "bandwidth:rate=1Mbit + delay:ms=1"}, marks=pytest.mark.thorough),
        pytest.param({"fault": "delay:ms=10", "code": "tdma-3-1"}, marks=pytest.mark.thorough),
        pytest.param(
            {"fault": "bandwidth:rate=1Mbit", "code": "tdma-8"}, marks=pytest.mark.thorough
        ),
        {"fault": "bandwidth:rate=1Mbit,dir=up"},
    ],
    ids=str,
)
def test_the_theory_of_throughput_meets_a_long_run(tmp_path, axes):
    long = {"block_bits": 4096, "batch_bits": 1 << 15, "max_blocks": 960, "chunk_bits": 1 << 22}
    (row,) = read_rows(results := swept(tmp_path, **long | axes))
    assert row["bits_per_second"] == pytest.approx(throughput(row), rel=0.06)
    assert "<!-- theory -->" in drawn(results, show="throughput")


def test_batches_that_follow_from_the_block_length_make_no_curves_of_their_own(tmp_path):
    rows = read_rows(swept(tmp_path, block_bits=[8, 64], fault="none"))
    assert list(chart_of(rows, None, ["throughput"]).curves) == ["two-stage"]
    rows[0] |= {"batch_bits": None, "window": None}
    assert len(chart_of(rows, None, ["throughput"]).curves) == 2
