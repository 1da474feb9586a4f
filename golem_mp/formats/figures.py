"""Figures, with matplotlib as an optional dependency and none of its global state."""

import io
from pathlib import Path
from typing import Any

from golem_mp.errors import InputError

_FORMATS = ("png", "pdf", "svg", "eps", "ps", "jpg", "jpeg")


def check_plot_file(path: str | Path) -> None:
    """Refuse, before any work is done, a plot that could not be drawn or written."""
    target = Path(path)
    if target.suffix[1:].lower() not in _FORMATS:
        raise InputError(f"the plot file {target} must end in one of {', '.join(f'.{kind}' for kind in _FORMATS)}")
    if target.is_dir() or not target.parent.is_dir():
        cause = "it is a folder" if target.is_dir() else f"there is no folder {target.parent}"
        raise InputError(f"cannot write {target}: {cause}")
    new_figure(1, 1)


def new_figure(width: float, height: float) -> Any:
    """A matplotlib figure of so many inches."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise InputError("plots need matplotlib: install it, or golem_mp with its extra 'plot'") from None
    return Figure(figsize=(width, height), layout="constrained")


def save_figure(figure: Any, path: str | Path) -> None:
    """Draw first and write afterwards, so that a failure leaves an earlier file as it was."""
    drawn = io.BytesIO()
    figure.savefig(drawn, format=Path(path).suffix[1:].lower(), dpi=130)
    Path(path).write_bytes(drawn.getvalue())
