"""Figures, and the files that they are saved to."""

import io
from pathlib import Path

from matplotlib.figure import Figure

from qfid.errors import InputError
from qfid.storage import write_atomically

_FORMATS = ("png", "pdf", "svg")
_NOTEBOOK_DPI = 90
_FILE_DPI = 150


class Picture(Figure):
    """A figure that Jupyter can show without pyplot."""

    def _repr_png_(self) -> bytes:
        return _rendered(self, "png", dpi=_NOTEBOOK_DPI)


def picture(*, width: float, height: float) -> Picture:
    """An empty figure of this size in inches."""
    return Picture(figsize=(width, height), layout="constrained")


def check_format(path: str) -> str:
    """The format that a file's name asks for. It must be one that qfid can write."""
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in _FORMATS:
        raise InputError(f"a figure's name must end in .png, .pdf or .svg, unlike {path}")
    return kind


def save(figure: Figure, path: str) -> None:
    """Write a figure to a file, in the format that its name asks for."""
    kind = check_format(path)
    write_atomically(path, _rendered(figure, kind, dpi=_FILE_DPI))


def _rendered(figure: Figure, kind: str, *, dpi: int) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=dpi, bbox_inches="tight")
    return buffer.getvalue()
