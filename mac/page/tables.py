"""Builds the HTML that a notebook shows as the output of a cell."""

from collections.abc import Iterable, Sequence
from html import escape

from mac.common.wording import printable

_CELL = 'style="text-align: left; white-space: pre-wrap; overflow-wrap: anywhere"'


def html_table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    """Return an HTML table of the rows, under the header unless that is empty."""
    lines = [_row("th", header)] if header else []
    lines += [_row("td", row) for row in rows]
    # The classes keep MathJax from reading a $ as a formula.
    return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(lines)}</table>'


def framed(name: str, data: object, title: str, height: int) -> str:
    """Return an iframe with the page `name` and its data, isolated from the notebook's styles."""
    from mac.page.standalone import standalone  # Every command imports this module.

    return (
        f'<iframe title="{title}" sandbox="allow-scripts" style="width: 100%; height: {height}px; '
        f'border: 0" srcdoc="{escape(standalone(name, data))}"></iframe>'
    )


def _row(tag: str, cells: Sequence[object]) -> str:
    return f"<tr>{''.join(f'<{tag} {_CELL}>{escape(printable(c))}</{tag}>' for c in cells)}</tr>"
