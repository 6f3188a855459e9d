"""Making Matplotlib figures and saving them, without a window or any global state."""

import io
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wavefill.core.atomic import replacing
from wavefill.output.names import Name, extension

DPI = 150
INK = "#22262b"
FAINT = "#626a73"

#: Each format, and how to save it quickly and with the same bytes every time.
_FORMATS: dict[str, dict[str, Any]] = {
    ".png": {"pil_kwargs": {"compress_level": 3}},
    ".svg": {"metadata": {"Date": None}},
    ".pdf": {"metadata": {"CreationDate": None}},
}
FIGURE_FORMATS = tuple(_FORMATS)


def new_figure(width: float, height: float, layout: str = "constrained") -> Figure:
    """An empty figure of so many inches."""
    return Figure((width, height), dpi=DPI, facecolor="white", layout=layout)  # type: ignore[arg-type]


def style(axes: Axes) -> None:
    """Quiet frames and ticks, the same in every figure."""
    axes.tick_params(color=FAINT, labelcolor=FAINT, labelsize=9, length=3, width=0.6)
    for spine in axes.spines.values():
        spine.set(color="#b9bec4", linewidth=0.6)


def save_figure(figure: Figure, path: Name) -> None:
    """Write a figure in the format that its extension names, whole or not at all."""
    suffix = extension(path, FIGURE_FORMATS)
    with replacing(path) as draft:
        write_figure(figure, draft, suffix)


def write_figure(figure: Figure, path: Path, suffix: str) -> None:
    """Write a figure in the format of `suffix`, whatever the path is called."""
    # Matplotlib's PDF writer hides a full disk behind an error of its own, so it writes to memory.
    image = io.BytesIO()
    with rc_context({"svg.hashsalt": "wavefill"}):
        figure.savefig(image, format=suffix[1:], dpi=DPI, **_FORMATS[suffix])
    path.write_bytes(image.getvalue())
