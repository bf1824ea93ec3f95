"""Places a legend where it covers none of a figure's points, bars and lines."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from mac.figures.canvas import setting

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.transforms import Bbox

_CORNERS = ("upper right", "upper left", "lower left", "lower right")
_PLACES = (*_CORNERS, "center right", "center left", "lower center", "upper center")


def place_legend(axes: Axes, handles: Sequence[Artist], texts: Sequence[str]) -> None:
    """Give the axes a legend: inside them if there is a free place, and otherwise below them.

    Matplotlib's own "best" place is only the least bad one. A place that the user has chosen in
    `rcParams` is kept.
    """
    if setting("legend.loc") not in ("best", 0):
        axes.legend(handles, texts)
        return
    figure = axes.get_figure(root=True)
    assert figure
    figure.draw_without_rendering()  # The layout decides how large the axes are.
    margin = setting("lines.markersize") * figure.dpi / 72  # Markers reach beyond their points.
    place: Any
    for place in _PLACES:
        box = axes.legend(handles, texts, loc=place).get_window_extent()
        fits = all(axes.bbox.contains(*corner) for corner in box.corners())
        if fits and not _covers_data(axes, box.padded(margin)):
            return
    _place_below(axes, handles, texts)


def legend_below_figure(figure: Figure, handles: Sequence[Artist], texts: Sequence[str]) -> None:
    """Give the figure a legend below its panels, in as many columns as fit its width."""
    for shape in _shapes(len(texts)):
        legend = figure.legend(handles, texts, loc="outside lower center", **shape)
        if shape["ncols"] == 1 or legend.get_window_extent().width <= figure.bbox.width:
            return
        legend.remove()


def _shapes(entries: int) -> Iterator[dict[str, Any]]:
    """Yield Matplotlib's arguments for ever narrower legends, down to one column."""
    yield from ({"ncols": columns} for columns in range(min(entries, 4), 1, -1))
    if entries > 4:  # One column would leave a narrow figure little room for its panel.
        is_large = setting("legend.fontsize") == "medium" and setting("font.size") >= 10
        tight = {"ncols": 2, "columnspacing": 0.8, "handlelength": 1.6, "handletextpad": 0.4}
        yield tight | ({"fontsize": 0.8 * setting("font.size")} if is_large else {})
    yield {"ncols": 1}


def _covers_data(axes: Axes, box: Bbox) -> bool:
    paths = [line.get_transform().transform_path(line.get_path()) for line in axes.lines]
    for bars in axes.collections:
        paths += map(bars.get_transform().transform_path, bars.get_paths())
    # An inset counts with the labels of its ticks.
    insets = (inset.get_tightbbox() for inset in axes.child_axes)
    return any(inset and box.overlaps(inset) for inset in insets) or any(
        box.count_contains(path.vertices) or path.intersects_bbox(box, filled=False)
        for path in paths
        if len(path)
    )


def _place_below(axes: Axes, handles: Sequence[Artist], texts: Sequence[str]) -> None:
    """Put the legend below the label of the x-axis, in as many columns as fit the axes."""
    from matplotlib.transforms import ScaledTranslation

    figure, labels = axes.figure, axes.xaxis.get_tightbbox()
    inches = (axes.bbox.y0 - labels.y0) / figure.dpi if labels else 0
    below = axes.transAxes + ScaledTranslation(0, -inches, figure.dpi_scale_trans)
    look: dict[str, Any] = {"bbox_to_anchor": (0.5, 0), "bbox_transform": below}
    room = axes.bbox.width
    if len(figure.axes) == 1:  # No neighbour needs the margins.
        middle = axes.bbox.x0 + room / 2
        room = 2 * min(middle - figure.bbox.x0, figure.bbox.x1 - middle)
    for shape in _shapes(len(texts)):
        legend = axes.legend(handles, texts, loc="upper center", **shape, **look)
        if (box := legend.get_window_extent()).width <= room:
            break
    if not figure.get_layout_engine():  # Nothing else will make room for it.
        place = axes.get_position()
        needed = min((axes.bbox.y0 - box.y0) / figure.bbox.height, 0.75 * place.height)
        axes.set_position((place.x0, place.y0 + needed, place.width, place.height - needed))
