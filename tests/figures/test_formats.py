"""Figures in each of Matplotlib's formats."""

import gzip
import shutil

import matplotlib
import pytest
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.backends.backend_pgf import RendererPgf
from PIL import Image

import mac

FORMATS = sorted(FigureCanvasBase.get_supported_filetypes().keys() - {"pgf", "eps"})


@pytest.fixture(scope="module")
def rows():
    return mac.sweep({"code": "tdma", "users": [2, 3], "max_blocks": 2}, workers=1)


def programs(folder, monkeypatch, **scripts):
    """Leave only these shell scripts on the PATH."""
    for name, script in scripts.items():
        (folder / name).write_text(f"#!/bin/sh\n{script}\n")
        (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(folder))


@pytest.mark.thorough
@pytest.mark.parametrize("kind", FORMATS)
def test_every_format_is_written_and_opens(rows, tmp_path, kind):
    mac.plot(rows, out := tmp_path / f"figure.{kind}")
    if kind == "svgz":
        assert gzip.decompress(out.read_bytes()).startswith(b"<?xml")
    elif kind in ("svg", "pdf", "ps"):
        assert out.read_bytes().startswith((b"<?xml", b"%PDF", b"%!PS"))
    elif kind in ("raw", "rgba"):
        assert out.stat().st_size % 4 == 0
    else:
        with Image.open(out) as image:
            image.load()


@pytest.mark.parametrize(
    "kind", ["jpg", *(pytest.param(kind, marks=pytest.mark.thorough) for kind in ("eps", "tif"))]
)
def test_our_own_figure_is_replaced_and_an_edited_one_is_kept(rows, tmp_path, kind):
    mac.plot(rows, out := tmp_path / f"figure.{kind}")
    mac.plot(rows[:1], out)
    assert list(tmp_path.iterdir()) == [out]
    out.write_bytes(edited := out.read_bytes() + b" ")
    mac.plot(rows, out)
    assert edited in [path.read_bytes() for path in tmp_path.iterdir()]


@pytest.mark.thorough
def test_an_eps_file_has_truetype_fonts_and_no_date(rows, tmp_path):
    mac.plot(rows, tmp_path / "figure.EPS")
    text = (tmp_path / "figure.EPS").read_text("latin-1")
    assert text.startswith("%!PS-Adobe-3.0 EPSF")
    assert ("/FontType 42" in text, "%%CreationDate" in text) == (True, False)


def test_what_cannot_be_written_is_named(rows, tmp_path, monkeypatch):
    programs(tmp_path, monkeypatch)
    with pytest.raises(mac.BadInput, match=r"one of .*\.eps.*\.pgf"):
        mac.plot(rows, tmp_path / "figure.doc")
    with pytest.raises(mac.BadInput, match="needs LaTeX, but none of xelatex"):
        mac.plot(rows, tmp_path / "figure.pgf")
    with matplotlib.rc_context({"text.usetex": True}), pytest.raises(mac.BadInput, match="LaTeX"):
        mac.plot(rows, tmp_path / "figure.pdf")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.thorough
def test_a_latex_that_fails_is_named(rows, tmp_path, monkeypatch):
    programs(tmp_path, monkeypatch, pdflatex="echo pgf.sty not found; exit 1")
    with pytest.raises(mac.BadInput, match="LaTeX, which has failed"):
        mac.plot(rows, tmp_path / "figure.pgf")


def test_a_name_stays_text_in_a_pgf_file(rows, tmp_path, monkeypatch):
    programs(tmp_path, monkeypatch, pdflatex="exit 1")
    # LaTeX is needed only to measure the text.
    monkeypatch.setattr(RendererPgf, "get_text_width_height_descent", lambda *_: (20, 10, 2))
    mac.plot([row | {"code": r"\a_b 5%$"} for row in rows], tmp_path / "figure.pgf")
    assert r"\symbol{92}a\_b 5\%\symbol{36}" in (tmp_path / "figure.pgf").read_text()


@pytest.mark.thorough
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="there is no LaTeX")
def test_a_pgf_file_is_written_where_there_is_latex(rows, tmp_path):
    mac.plot(rows, tmp_path / "figure.pgf")
    assert "number of users" in (tmp_path / "figure.pgf").read_text()
