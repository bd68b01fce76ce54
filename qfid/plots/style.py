"""What colours and markers mean. They mean the same in every picture."""

from typing import Any

from qfid.methods import method_in_brief

_COLOURS = {
    "uhlmann": "C0",
    "measurement": "C1",
    "block-encoding": "C2",
    "overlap": "C4",
    "spectral": "C5",
}
_MARKERS = {"shots": "o", "amplitude": "s", "phase": "^"}


def colour(method: str) -> str:
    """The colour of a method."""
    return _COLOURS.get(method, "k")


def series_style(method: str, estimator: str) -> dict[str, Any]:
    """Matplotlib's options for a series: the colour tells the method, the marker the estimator."""
    return {
        "color": colour(method),
        "marker": _MARKERS[estimator],
        "markerfacecolor": colour(method) if estimator == "shots" else "white",
        "label": method_in_brief(method, estimator),
    }
