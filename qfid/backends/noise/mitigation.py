"""The probability of all zeros without noise: readout correction and zero-noise extrapolation.

Let a circuit U keep a share λ of its signal, so that it reads q₁ = f + λ(p − f) for some floor f.
Folded into U U† U it reads q₃ = f + λ³(p − f). Then p = q₁ + (q₁ − q₃)/(λ + λ²) whatever the
floor. The echo U U†, which should read all zeros, measures λ².
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit

from qfid.backends.noise.twirling import inflation
from qfid.backends.transpiling import Translator, Transpiled
from qfid.statistics.binomial import Floats, Tally
from qfid.statistics.counts import Counts

_MIN_CONTRAST = 0.2  # of a qubit's readout: 1 less its two error rates
_STEP = 1e-6


@dataclass(frozen=True)
class Mitigated:
    """A plain tally with the same mean and variance, and the share of the signal that was seen."""

    tally: Tally
    signal: float | None


def readouts(test: Transpiled, translator: Translator) -> dict[str, Transpiled]:
    """The circuits that measure the readout errors of the test's qubits, by role."""
    nothing = QuantumCircuit(test.body.num_qubits)
    flips = nothing.copy()
    flips.x(test.measured)
    return {
        "zeros": replace(test, body=nothing),
        "ones": replace(test, body=translator.translated(flips)),
    }


def folds(test: Transpiled, translator: Translator) -> dict[str, Transpiled]:
    """The circuits that measure the noise of its gates. One with resets cannot be folded."""
    if not {"reset", "kraus"}.isdisjoint(test.body.count_ops()):
        return {}
    echo = test.body.compose(test.body.inverse())
    bodies = {"echo": echo, "folded": echo.compose(test.body)}
    return {role: replace(test, body=translator.translated(each)) for role, each in bodies.items()}


def overhead(signal: float) -> float:
    """The factor in shots that makes up for the variance of extrapolating."""
    gain = _gain(signal)
    return (1 + gain) ** 2 + gain**2


def mitigate(
    counts: Mapping[str, Counts],
    expected: float | None,
    randomisations: Mapping[str, Sequence[Counts]] | None = None,
) -> Mitigated | None:
    """From the counts of the test and its companions. None if noise left nothing to work with.

    `expected` is λ by the calibration data. An echo misses errors that undo themselves, and the
    data miss drift and crosstalk, so the lower of the two values is used. Under twirling,
    `randomisations` holds the parts of the counts.
    """
    tables = {
        role: _Table.of(each, (randomisations or {}).get(role, ())) for role, each in counts.items()
    }
    zeros, ones = tables.pop("zeros"), tables.pop("ones")
    flips = np.concatenate([zeros.weights @ zeros.bits, ones.weights @ ~ones.bits])
    width = len(flips) // 2
    if (flips[:width] + flips[width:]).max() > 1 - _MIN_CONTRAST:
        return None
    floor = 0.5**width

    def means(rates: Floats) -> Floats:
        return np.array([table.zeros(rates) for table in tables.values()])

    def echoed(values: Floats) -> float:
        return float(values[list(tables).index("echo")] - floor) / (1 - floor)

    def extrapolated(values: Floats) -> float:
        read = dict(zip(tables, values.tolist(), strict=True))
        if "folded" not in read:
            return float(read["test"])
        signal = min(math.sqrt(max(echoed(values), _STEP)), expected or 1)
        return float(read["test"] + _gain(signal) * (read["test"] - read["folded"]))

    values = means(flips)
    variances = np.array([table.variance(flips) for table in tables.values()])
    if "echo" in tables and echoed(values) < 3 * math.sqrt(variances[list(tables).index("echo")]):
        return None
    flip_variances = flips * (1 - flips) / np.repeat([zeros.shots, ones.shots], width)
    flip_variances *= [*zeros.inflations(), *ones.inflations()]
    variance = _spread(extrapolated, values, variances)
    variance += _spread(lambda rates: extrapolated(means(rates)), flips, flip_variances)
    tally = _equivalent(extrapolated(values), variance, tables["test"].shots)
    return Mitigated(tally, math.sqrt(min(echoed(values), 1)) if "echo" in tables else None)


@dataclass(frozen=True)
class _Table:
    """Outcomes as rows of bits, with their frequencies."""

    outcomes: list[str]
    bits: NDArray[np.bool_]
    weights: Floats
    shots: int
    randomisations: Sequence[Counts]

    @classmethod
    def of(cls, counts: Counts, randomisations: Sequence[Counts]) -> "_Table":
        shots = sum(counts.values())
        bits = np.array([list(outcome) for outcome in counts]) == "1"
        return cls([*counts], bits, np.array(list(counts.values())) / shots, shots, randomisations)

    def zeros(self, rates: Floats) -> float:
        """The probability of all zeros before readout."""
        return float(self.weights @ self._scores(rates))

    def variance(self, rates: Floats) -> float:
        """Of that estimate. Shots that all agree are no proof of certainty."""
        scores = self._scores(rates)
        of_a_shot = max(float(self.weights @ (scores - self.zeros(rates)) ** 2), 1 / self.shots)
        return of_a_shot / self.shots * self._inflation(scores)

    def inflations(self) -> list[float]:
        """Of the variance of each bit's frequency."""
        return [self._inflation(bit) for bit in self.bits.T]

    def _scores(self, rates: Floats) -> Floats:
        """`rates` holds each bit's chance of flipping up, then down.

        Each shot scores its entry in the first row of the inverse of the readout matrix, so the
        cost is linear in the bits.
        """
        up, down = np.split(rates, 2)
        return (np.where(self.bits, -down, 1 - down) / (1 - up - down)).prod(axis=1)

    def _inflation(self, scores: Floats) -> float:
        return inflation(
            self.randomisations, dict(zip(self.outcomes, map(float, scores), strict=True))
        )


def _gain(signal: float) -> float:
    return 1 / (signal + signal**2)


def _spread(function: Callable[[Floats], float], at: Floats, variances: Floats) -> float:
    """The variance of a function of independent estimates, to first order."""
    centre = function(at)
    slopes = np.array([function(at + _STEP * axis) - centre for axis in np.eye(len(at))]) / _STEP
    return float(slopes**2 @ variances)


def _equivalent(probability: float, variance: float, shots: int) -> Tally:
    """A binomial's variance vanishes at 0 and 1, so it is matched one deviation inside them."""
    probability = min(max(probability, 0), 1)
    margin = min(math.sqrt(variance), 0.5)
    inner = min(max(probability, margin), 1 - margin)
    effective = min(max(inner * (1 - inner) / variance, 1), shots)
    return Tally(probability * effective, effective)
