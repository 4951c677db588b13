"""What all plots share. No window is opened and pyplot's global state is left alone."""

import io
import warnings

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tpcert.problems.text import masked

BLUE, ORANGE, GREEN, RED, GREY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#555555"


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def tidy(axes: Axes) -> None:
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)


def literal(name: str) -> str:
    """A user's name, which matplotlib must not read as mathematics or hide from a legend."""
    text = masked(name)[:40].replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def png(figure: Figure, dpi: int = 110) -> bytes:
    data = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(data, format="png", dpi=dpi, metadata={"Software": None})
    return data.getvalue()
