"""Places a panel's legend where it covers none of the panel's points, bars and lines."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from mac.figures.canvas import setting

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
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


def _covers_data(axes: Axes, box: Bbox) -> bool:
    paths = [line.get_transform().transform_path(line.get_path()) for line in axes.lines]
    for bars in axes.collections:
        paths += map(bars.get_transform().transform_path, bars.get_paths())
    return any(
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
    for columns in range(min(len(texts), 4), 0, -1):
        legend = axes.legend(handles, texts, loc="upper center", ncols=columns, **look)
        if (box := legend.get_window_extent()).width <= axes.bbox.width:
            break
    if not figure.get_layout_engine():  # Nothing else will make room for it.
        place = axes.get_position()
        needed = min((axes.bbox.y0 - box.y0) / figure.bbox.height, 0.75 * place.height)
        axes.set_position((place.x0, place.y0 + needed, place.width, place.height - needed))
