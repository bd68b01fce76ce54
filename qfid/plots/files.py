"""Figures, and saving them."""

import io
from pathlib import Path

from matplotlib.figure import Figure

from qfid.errors import InputError
from qfid.storage import write_atomically

_FORMATS = ("png", "pdf", "svg")


class Picture(Figure):
    """A figure that Jupyter can show without pyplot."""

    def _repr_png_(self) -> bytes:
        return _rendered(self, "png", dpi=90)


def picture(width: float, height: float) -> Picture:
    return Picture(figsize=(width, height), layout="constrained")


def check_format(path: str) -> str:
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in _FORMATS:
        raise InputError(f"a figure's name must end in .png, .pdf or .svg, unlike {path}")
    return kind


def save(figure: Figure, path: str) -> None:
    write_atomically(path, _rendered(figure, check_format(path), dpi=150))


def _rendered(figure: Figure, kind: str, *, dpi: int) -> bytes:
    figure.savefig(buffer := io.BytesIO(), format=kind, dpi=dpi, bbox_inches="tight")
    return buffer.getvalue()
