"""F to a stabiliser state of any width, from recorded outcomes in any Pauli bases.

A shot passes if it agrees with all the stabilisers that its basis shows. Here a stabiliser is an
integer, whose bits mark the generators of which it is the product.
"""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from qfid.statistics.betting import bounded_mean
from qfid.statistics.binomial import Floats
from qfid.statistics.readout import Readout
from qfid.tomography.direct.estimates import (
    CALIBRATION_SHARE,
    ROUNDING,
    UNKNOWN,
    MeanEstimate,
    root_interval,
)
from qfid.tomography.direct.scores import IDLE, Bases, Outcomes, check_recorded
from qfid.tomography.direct.stabilisers import Stabilisers, bits_in, letters_of


def recorded_stabilisers(
    target: Stabilisers, bases: Bases, outcomes: Outcomes, readout: Readout, *, risk: float
) -> MeanEstimate:
    """F from the shares of shots that pass. Readout errors widen the interval.

    The bases bound F from both sides, but need not fix it, so more shots may not close the gap.
    The estimate is the middle of that gap.
    """
    check_recorded(bases, target.width)
    shots = outcomes.sums(1.0, len(bases))
    shown = {int(each): _shown(target, bases[each]) for each in np.flatnonzero(shots)}
    layers, complete = _layers(shown, shots, target.width)
    if not layers:
        return UNKNOWN
    failures = _failures(target, shown, outcomes, len(bases))
    layer_shots = np.array([shots[layer].sum() for layer in layers])
    layer_failures = np.array([failures[layer].sum() for layer in layers])
    frequencies = layer_failures / layer_shots

    calibration_risk = 0.0 if readout.shots is None else CALIBRATION_SHARE * risk
    side_risk = (risk - calibration_risk) / 2
    most_in_all = _most_in_all(layer_failures, layer_shots, side_risk)
    least_in_worst = _least_in_worst(layer_failures, layer_shots, side_risk)
    worst_errors = (readout.errors + readout.margins(calibration_risk)).max(axis=1)
    read_rightly = float(np.prod(np.maximum(1 - worst_errors, 0)))
    if read_rightly <= 0:
        return UNKNOWN
    low = 1 - most_in_all / read_rightly if complete else 0.0
    high = (1 - least_in_worst) / read_rightly

    # For the estimate, a shot that is misread is taken to fail.
    passing = np.minimum((1 - frequencies) / np.prod(1 - readout.errors.mean(axis=1)), 1)
    lowest = max(1 - (1 - passing).sum(), 0) if complete else 0.0
    slopes = np.full(len(layers), 0.5)
    slopes[passing.argmin()] = 1
    error = math.sqrt(slopes**2 @ (frequencies * (1 - frequencies) / layer_shots))
    interval = root_interval(low - ROUNDING, high + ROUNDING)
    return MeanEstimate(float(lowest + passing.min()) / 2, error, interval)


def _shown(target: Stabilisers, basis: NDArray[np.uint8]) -> list[int]:
    """Generators of the stabilisers that a basis of the letters X, Y and Z measures."""
    clashes = (target.letters != basis) & (target.letters != IDLE)
    packed = np.packbits(clashes, axis=1)
    # Each row holds a generator's clashes above its own bit. Products without a clash are wanted.
    rows = [
        (int.from_bytes(row.tobytes()) << target.width) | (1 << index)
        for index, row in enumerate(packed)
    ]
    return [row for row in _independent(rows) if row >> target.width == 0]


def _independent(rows: Iterable[int], modulo: Iterable[int] = ()) -> list[int]:
    """Binary vectors with distinct leading bits, which span `rows` together with `modulo`.

    `modulo` must itself have distinct leading bits.
    """
    by_leading_bit = {row.bit_length(): row for row in modulo}
    found = []
    for row in rows:
        while row.bit_length() in by_leading_bit:
            row ^= by_leading_bit[row.bit_length()]
        if row:
            by_leading_bit[row.bit_length()] = row
            found.append(row)
    return found


def _layers(shown: dict[int, list[int]], shots: Floats, width: int) -> tuple[list[list[int]], bool]:
    """The circuits of each layer, and whether the layers generate the whole group."""
    group: list[int] = []
    layers = []
    gains = {circuit: rows for circuit, rows in shown.items() if rows}
    while gains:
        best = max(gains, key=lambda circuit: (len(gains[circuit]), shots[circuit]))
        group += gains[best]
        rests = {circuit: _independent(rows, modulo=group) for circuit, rows in gains.items()}
        as_large = [circuit for circuit in gains if len(gains[circuit]) == len(gains[best])]
        layers.append([circuit for circuit in as_large if not rests[circuit]])
        gains = {circuit: rows for circuit, rows in rests.items() if rows}
    return layers, len(group) == width


def _failures(
    target: Stabilisers, shown: dict[int, list[int]], outcomes: Outcomes, circuits: int
) -> Floats:
    """For each circuit, the shots that do not pass."""
    choices = [bits_in(row, target.width) for rows in shown.values() for row in rows]
    stabilisers = target.products(np.array(choices))
    supports = (letters_of(stabilisers) != IDLE).astype(np.uint8)
    negative = stabilisers.phase == 2

    ordered = np.argsort(outcomes.circuits, kind="stable")
    starts = np.searchsorted(outcomes.circuits[ordered], np.arange(circuits + 1))
    failures = np.zeros(circuits)
    first = 0
    for circuit, generators in shown.items():
        own = slice(first, first + len(generators))
        first = own.stop
        rows = ordered[starts[circuit] : starts[circuit + 1]]
        parities = (outcomes.bits[rows] @ supports[own].T) % 2
        failures[circuit] = outcomes.shots[rows] @ (parities != negative[own]).any(axis=1)
    return failures


def _most_in_all(failures: Floats, shots: Floats, risk: float) -> float:
    """An upper bound on the sum of the layers' chances to fail."""
    factors = shots.sum() / shots
    middle = float(factors.max()) / 2
    values = np.append(factors, 0) - middle
    repeats = np.append(failures, shots.sum() - failures.sum())
    _, high = bounded_mean(values, repeats, middle, 2 * risk)
    return high + middle


def _least_in_worst(failures: Floats, shots: Floats, risk: float) -> float:
    """A lower bound on the largest of the layers' chances to fail."""
    lows = []
    for failed, total in zip(failures, shots, strict=True):
        repeats = np.array([failed, total - failed])
        low, _ = bounded_mean(np.array([0.5, -0.5]), repeats, 0.5, 2 * risk / len(shots))
        lows.append(low + 0.5)
    return max(lows)
