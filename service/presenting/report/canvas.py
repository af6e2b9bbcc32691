"""Small Matplotlib figures as SVG whose text stays text, so that the browser picks the fonts."""

import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, FuncFormatter, MaxNLocator, NullLocator

from core.types import Array
from service.presenting.report.page import Panel, Size

INK, MUTED, GREY, PALE = "#1c2530", "#566272", "#9aa5b1", "#e6eaef"
BLUE, ORANGE = "#17599c", "#d55e00"
# Colours that stay apart for colour-blind readers, and shapes for print in grey.
COLOURS = (BLUE, ORANGE, "#009e73", "#b8559b", "#c79100", "#3fa7dc", INK, "#8c6d4f")
MARKERS = {"o": "●", "s": "■", "^": "▲", "D": "◆", "v": "▼", "*": "★", "<": "◀", ">": "▶"}

# In CSS pixels, as wide as the page shows them.
_WIDTHS: dict[Size, int] = {"third": 310, "half": 472, "full": 960}
_PIXELS_PER_INCH = 96
_COLOUR_BAR = 64
_LUMINANCE = np.array([0.3, 0.59, 0.11])
_PLAIN_EXPONENTS = range(-3, 6)

_STYLE: dict[str, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "rankspan",
    "text.parse_math": False,
    "text.color": INK,
    "font.size": 8.5,
    "font.sans-serif": ["Helvetica", "Arial", "Liberation Sans", "DejaVu Sans"],
    "axes.edgecolor": GREY,
    "axes.labelcolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "grid.color": PALE,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": MUTED,
    "ytick.labelcolor": MUTED,
    "lines.linewidth": 1.2,
    "lines.markersize": 4.5,
    "image.interpolation": "none",
    "image.aspect": "auto",
}


@contextmanager
def report_style() -> Iterator[None]:
    """Draw inside this, whatever the user's own Matplotlib settings are."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # Matplotlib only measures the text, so it need not have every script's glyphs.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


class Canvas:
    """One pair of axes. Fixed margins line panels up, and cost far less than automatic layout."""

    def __init__(
        self,
        size: Size,
        *,
        x: str = "",
        y: str = "",
        height: int = 210,
        left: int = 54,
        right: int = 16,
    ) -> None:
        self._size, self._width, self._height = size, _WIDTHS[size], height
        self._figure = Figure((self._width / _PIXELS_PER_INCH, height / _PIXELS_PER_INCH))
        self._left, self._bottom = left, 42 if x else 24
        self.axes: Axes = self._figure.add_axes(self._box(left, self._width - right))
        self.axes.set(xlabel=x, ylabel=y)
        self.axes.locator_params(nbins=5)

    def _box(self, left: int, right: int) -> tuple[float, float, float, float]:
        height = self._height - self._bottom - 14
        return (
            left / self._width,
            self._bottom / self._height,
            (right - left) / self._width,
            height / self._height,
        )

    def heat_map(self, values: Array, **settings: Any) -> Axis:
        """Draw `values` with a colour bar, and return the bar's axis."""
        edge = self._width - _COLOUR_BAR
        self.axes.set_position(self._box(self._left, edge - 10))
        self.axes.grid(False)
        image: ScalarMappable = self.axes.imshow(values, **settings)
        bar = self._figure.colorbar(image, self._figure.add_axes(self._box(edge, edge + 10)))
        bar.ax.spines["outline"].set_visible(False)
        return bar.ax.yaxis

    def write_in_cells(self, values: Array, text: Callable[[float], str]) -> None:
        """Label the heat map's cells that are not NaN, in white where they are dark."""
        image = self.axes.images[0]
        colours = image.to_rgba(np.ma.asarray(image.get_array()))
        for row, column in np.argwhere(np.isfinite(values)):
            colour = "white" if colours[row, column, :3] @ _LUMINANCE < 0.55 else INK
            label = text(values[row, column])
            self.axes.text(column, row, label, ha="center", va="center", color=colour)

    def _make_room_for_labels(self) -> None:
        labels, box = self.axes.yaxis.get_tightbbox(), self.axes.get_position()
        if labels is not None and labels.x0 < 0:
            shift = min(-labels.x0 / self._figure.bbox.width, box.width / 3)
            self.axes.set_position((box.x0 + shift, box.y0, box.width - shift, box.height))

    def panel(self, title: str, alt: str) -> Panel:
        self._make_room_for_labels()
        svg = io.BytesIO()
        unstamped = dict.fromkeys(("Date", "Creator", "Format", "Type"))
        self._figure.savefig(svg, format="svg", metadata=unstamped)
        return Panel(title, alt, svg.getvalue(), self._size)


def panel_size(count: int) -> Size:
    """So that `count` panels fill their rows."""
    return "half" if count in (1, 2, 4) else "third"


def whole_ticks(axis: Axis, most: int = 8) -> None:
    axis.set_major_locator(MaxNLocator(most, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def plain_ticks(axis: Axis, offset: float = 0) -> None:
    """For logarithmic scales, whose own labels are in mathematical markup."""
    axis.set_major_formatter(FuncFormatter(lambda value, _: _short(value + offset)))
    axis.set_minor_locator(NullLocator())


def _short(value: float) -> str:
    text: str = EngFormatter(sep="").format_eng(value) if abs(value) >= 1e4 else f"{value:g}"
    return text.replace("-", "−")


def compress_if_wide(axes: Axes, values: Sequence[float] | Array, linear: float) -> None:
    """Make the y scale logarithmic beyond `linear` if some values would dwarf that range."""
    if np.abs(values).max() > 30 * linear:
        axes.set_yscale("symlog", linthresh=linear)
        axes.locator_params("y", numticks=7)
        plain_ticks(axes.yaxis)


def in_plain_units(values: Array) -> tuple[Array, str]:
    """Values near 1 and a note of their unit, since Matplotlib cannot span 1e-300 or 1e308."""
    largest = max(values.max(), -values.min())
    exponent = max(int(np.floor(np.log10(largest))), -307) if largest else 0
    if exponent in _PLAIN_EXPONENTS:
        return values, ""
    return values / 10.0**exponent, f"× 1e{exponent}".replace("-", "−")
