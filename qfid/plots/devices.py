"""The panels for real states: the interval by round, and where the two states differ."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, MaxNLocator

from qfid.methods.measurement.departures import STANDARD_ERRORS
from qfid.plots.style import colour
from qfid.result import Result

_BEYOND_NOISE = "C3"
_WITHIN_NOISE = "0.6"
_UNSEEN = "a fault that shows only on many at once, such as a GHZ phase, is not seen"
_NAMED_DEPARTURES = 3
_MAX_QUBITS_WITH_LARGE_DOTS = 30
_MAX_ROUNDS_WITH_SHOTS = 5


def draw_rounds(axes: Axes, result: Result) -> None:
    """Draw the interval after each round, and the final estimate."""
    numbers = range(1, len(result.rounds) + 1)
    lows, highs = np.transpose([each["interval"] for each in result.rounds])
    shade = colour(result.method)
    axes.bar(numbers, highs - lows, bottom=lows, width=0.5, color=shade, alpha=0.35)
    axes.axhline(result.fidelity, color=shade, linewidth=1)
    if result.at_least is not None:
        axes.axhline(result.at_least, color="k", linestyle=":")
    for number, each in zip(numbers, result.rounds, strict=True):
        if each["interval"] == (0, 1):
            axes.text(number, 0.4, "proves nothing", rotation=90, ha="center", va="center", size=8)
    axes.use_sticky_edges = False
    axes.set_title("The interval after each round", size="medium", pad=20)
    axes.set(xticks=numbers, xlabel="round", ylabel="root fidelity F")
    if len(numbers) <= _MAX_ROUNDS_WITH_SHOTS:
        shots = [_abbreviated(each["shots"]) for each in result.rounds]
        labels = [f"{number}\n{own}" for number, own in zip(numbers, shots, strict=True)]
        axes.set_xticks(numbers, labels, size="small")
        axes.set_xlabel("round, and its shots")
    axes.spines[["top", "right"]].set_visible(False)


def _abbreviated(shots: int) -> str:
    """A number to two digits, such as "37k"."""
    rounded = float(f"{shots:.2g}")
    return EngFormatter(sep="").format_eng(rounded)


def draw_departures(axes: Axes, departures: Sequence[Mapping[str, Any]]) -> None:
    """Draw each group as joined dots over its qubits, at the height of its departure."""
    width = 1 + max(max(each["qubits"]) for each in departures)
    dot_size = 4.5 if width <= _MAX_QUBITS_WITH_LARGE_DOTS else 2
    for departure in departures:
        qubits = departure["qubits"]
        shade = _BEYOND_NOISE if _is_beyond_noise(departure) else _WITHIN_NOISE
        layer = 3 if _is_beyond_noise(departure) else 2
        heights = [departure["distance"]] * len(qubits)
        axes.plot(qubits, heights, "o-", color=shade, markersize=dot_size, lw=1, zorder=layer)
        axes.vlines(np.mean(qubits), *departure["range"], color=shade, alpha=0.35, lw=1)

    top = max(each["range"][1] for each in departures)
    axes.set_ylim(-0.03 * top, 1.3 * top)  # The words go above the dots.
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.set_title("Where the states differ", size="medium", pad=20)
    is_of_stabilisers = "stabiliser" in departures[0]
    quantity = "|1 − mean| of a stabiliser" if is_of_stabilisers else "distance of the Pauli means"
    axes.set_ylabel(quantity)
    if any(len(each["qubits"]) == width for each in departures):
        axes.set_xlabel("qubit")
    else:
        axes.set_xlabel(f"qubit ({_UNSEEN})", size="small")
    axes.text(0.02, 0.98, _worst(departures), transform=axes.transAxes, va="top", size="small")
    key = [
        Line2D([], [], marker="o", markersize=4, color=_BEYOND_NOISE, label="beyond shot noise"),
        Line2D([], [], marker="o", markersize=4, color=_WITHIN_NOISE, label="within shot noise"),
        Line2D(
            [], [], marker="|", ls="", color="0.4", label=f"± {STANDARD_ERRORS} standard errors"
        ),
    ]
    axes.legend(
        handles=key,
        ncols=3,
        loc="lower center",
        bbox_to_anchor=(0.5, 0.97),
        frameon=False,
        fontsize="small",
    )
    axes.spines[["top", "right"]].set_visible(False)


def _is_beyond_noise(departure: Mapping[str, Any]) -> bool:
    low, _ = departure["range"]
    return bool(low > 0)


def _worst(departures: Sequence[Mapping[str, Any]]) -> str:
    """The largest departures that are beyond noise, in words."""
    clear = [each for each in departures if _is_beyond_noise(each)]
    if not clear:
        return "No difference can be located with these shots."
    clear.sort(key=lambda each: each["distance"], reverse=True)
    lines = [f"{each['distance']:.3f}  {_name(each)}" for each in clear[:_NAMED_DEPARTURES]]
    return "\n".join(lines)


def _name(departure: Mapping[str, Any]) -> str:
    """A text such as "ZZ on qubits 3, 4 (the device's 17, 18)"."""
    qubits = departure["qubits"]
    noun = "qubit" if len(qubits) == 1 else "qubits"
    name = f"{noun} {_listed(qubits)}"
    if "stabiliser" in departure:
        name = f"{departure['stabiliser']} on {name}"
    on_device = departure.get("device_qubits", qubits)
    if on_device != qubits:
        name += f" (the device's {_listed(on_device)})"
    return name


def _listed(qubits: Sequence[int]) -> str:
    return ", ".join(str(qubit) for qubit in qubits)
