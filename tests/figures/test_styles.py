"""Figures for a paper: from pandas, on the caller's axes, and in the caller's style."""

import matplotlib
import pandas
import pytest
from commands import ROOT
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import mac


@pytest.fixture(scope="module")
def csv(tmp_path_factory):
    out = tmp_path_factory.mktemp("styles") / "noise.csv"
    faults = ["none", "noise:p=0.001", "noise:p=0.01"]
    plan = {"code": ["two-stage", "tdma"], "block_bits": 64, "fault": faults, "max_blocks": 50}
    mac.sweep(plan, out, workers=1)
    return out


def drawn(figure):
    return [
        (line.get_label(), line.get_xydata().round(9).tolist()) for line in figure.axes[0].lines
    ]


@pytest.mark.parametrize(
    "through",
    [
        lambda frame: frame,
        lambda frame: frame.to_dict("records"),
        lambda frame: frame.convert_dtypes().to_dict("records"),
        lambda frame: [frame[:2], frame[2:].set_index("code")],
    ],
)
def test_what_pandas_has_read_gives_the_same_figure(csv, through):
    assert drawn(mac.plot(through(pandas.read_csv(csv)))) == drawn(mac.plot(csv))


def test_so_does_a_frame_of_the_rows_themselves():
    rows = mac.sweep({"block_bits": [8, 64], "max_blocks": 20}, workers=1)
    assert drawn(mac.plot(pandas.DataFrame(rows))) == drawn(mac.plot(rows))


@pytest.mark.thorough
def test_it_draws_on_the_callers_axes_alone_and_a_relabelled_curve_keeps_its_theory(csv, tmp_path):
    figure = Figure()
    left, right = figure.subplots(1, 2)
    labels = {"two-stage": "Zhai, $R = 4/7$"}
    assert mac.plot(csv, tmp_path / "paper.pdf", ax=right, labels=labels) is figure
    texts = [text.get_text() for text in right.get_legend().get_texts()]
    assert texts[:3] == ["Zhai, $R = 4/7$", "tdma", "theory"]
    assert any(len(line.get_xdata()) > 100 for line in right.lines)
    assert (list(left.lines), figure.legends, figure.get_suptitle()) == ([], [], "")
    assert (tmp_path / "paper.pdf").read_bytes().startswith(b"%PDF")


def test_the_users_settings_are_kept(csv):
    style = {
        "font.size": 7,
        "figure.figsize": (3.5, 2.5),
        "lines.linewidth": 0.5,
        "axes.spines.top": True,
        "axes.prop_cycle": matplotlib.cycler(color=["#112233", "#445566"]),
    }
    with matplotlib.rc_context(style):
        before = dict(matplotlib.rcParams)
        figure = mac.plot(csv)
        assert dict(matplotlib.rcParams) == before
    assert figure.axes[0].spines["top"].get_visible()
    (curve,) = [line for line in figure.axes[0].lines if line.get_label() == "tdma"]
    assert (curve.get_linewidth(), to_hex(curve.get_color())) == (0.5, "#445566")
    assert (figure.axes[0].xaxis.label.get_size(), figure.get_figwidth()) == (7, 3.5)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"ax": Figure().subplots(), "show": ["rate", "errors"]}, "ax takes one panel"),
        ({"ax": Figure().subplots(2)}, "one of Matplotlib's Axes"),
        ({"labels": {"two_stage": "Zhai"}}, "did you mean two-stage"),
        ({"labels": ["Zhai"]}, "labels must map"),
    ],
)
def test_a_mistake_is_named(csv, keywords, words):
    with pytest.raises(mac.BadInput, match=words):
        mac.plot(csv, **keywords)


def run_the_manuals_recipe():
    text = (ROOT / "docs/experiments.md").read_text().partition("## Make a figure for a paper")[2]
    names = {}
    with matplotlib.rc_context():
        exec(text.partition("```python")[2].partition("```")[0], names)
    names["plt"].close(names["figure"])
    return names["ax"]


def points_under_the_legend(axes):
    axes.figure.draw_without_rendering()
    box = axes.get_legend().get_window_extent()
    assert all(axes.figure.bbox.padded(1).contains(*corner) for corner in box.corners())
    points = [point for line in axes.lines for point in line.get_xydata()]
    points += [end for bars in axes.collections for bar in bars.get_segments() for end in bar]
    return [point for point in points if box.padded(2).contains(*axes.transData.transform(point))]


@pytest.mark.thorough
def test_the_manuals_figure_has_truetype_fonts_and_a_legend_that_covers_nothing(here):
    assert points_under_the_legend(run_the_manuals_recipe()) == []
    pdf = (here / "results.pdf").read_bytes()
    assert (b"/Type3" in pdf, b"/FontFile2" in pdf) == (False, True)


@pytest.mark.thorough
def test_a_figure_that_was_returned_is_saved_with_truetype_fonts(csv, tmp_path):
    mac.plot(csv).savefig(tmp_path / "later.pdf")
    pdf = (tmp_path / "later.pdf").read_bytes()
    assert (b"/Type3" in pdf, b"/FontFile2" in pdf) == (False, True)


@pytest.mark.thorough
@pytest.mark.parametrize("layout", ["constrained", None])
@pytest.mark.parametrize("size", [(3.5, 2.6), (8, 6)])
def test_a_legend_on_the_callers_axes_covers_nothing(csv, size, layout):
    axes = Figure(size, layout=layout).subplots()
    mac.plot(csv, ax=axes)
    assert points_under_the_legend(axes) == []
