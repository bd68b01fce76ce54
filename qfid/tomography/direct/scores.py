"""What all kinds of scores share. In every array here, the index k of a qubit is qubit k."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from qfid.errors import InputError
from qfid.statistics.binomial import Floats
from qfid.statistics.counts import Counts
from qfid.statistics.readout import Readout, bits_of

Bases = NDArray[np.uint8]
"""A row for each circuit, with the index in `LETTERS` of what each qubit measures."""

LETTERS = "XYZI"
IDLE = LETTERS.index("I")
PAULIS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]], [[1, 0], [0, 1]]])

WEIGHT_POWERS = (2, 1, 50)
"""The values of `power` in `basis_weights` that are worth trying, the usual best first."""

MAX_LISTED_BASES = 3**7
"""A round that measures all the bases is not considered if there are more."""

USUAL_VISIBILITY = 0.8
"""The F² for which the bases' mean scores are made equal."""

# Fitted to W states, ansätze, QAOA states, Ising chains and GHZ states of 3 to 50 qubits.
_VARIANCE_AT_REACH_ONE = 0.7
_VARIANCE_EXPONENT = 1.22

_NO_DIRECTION = 1e-6  # the length of a Bloch vector that is only rounding


def bases_of(labels: Sequence[str]) -> Bases:
    """The bases with these labels, in which qubit 0 is the rightmost letter."""
    rows = [[LETTERS.index(letter) for letter in reversed(label)] for label in labels]
    return np.array(rows, dtype=np.uint8)


def labels_of(bases: Bases) -> list[str]:
    """A label for each basis, in which qubit 0 is the rightmost letter."""
    letters = np.frombuffer(LETTERS.encode(), np.uint8)[bases[:, ::-1]]
    return [row.tobytes().decode() for row in letters]


@dataclass(frozen=True, eq=False)
class Outcomes:
    """The counts of many circuits as arrays, with a row for each outcome or for each shot.

    Attributes:
        circuits: The index of each row's circuit.
        bits: What each qubit read.
        shots: How often the row came.
    """

    circuits: NDArray[np.intp]
    bits: NDArray[np.uint8]
    shots: Floats

    @classmethod
    def of_counts(cls, counts: Sequence[Counts]) -> Self:
        """The outcomes of one dictionary for each circuit. Any dictionary may be empty."""
        tables = [bits_of(each) for each in counts if each]
        circuits = np.repeat(np.arange(len(counts)), [len(each) for each in counts])
        if not tables:
            return cls(circuits, np.zeros((0, 0), dtype=np.uint8), np.zeros(0))
        bits = np.concatenate([bits for bits, _ in tables])
        shots = np.concatenate([shots for _, shots in tables])
        return cls(circuits, bits, shots)

    def sums(self, values: Floats | float, circuits: int) -> Floats:
        """For each circuit, the sum of the rows' `values` over its shots."""
        return np.bincount(self.circuits, values * self.shots, circuits).astype(float)


class Scores(ABC):
    """A chance for each basis and a score for each outcome, whose mean is F² less an offset."""

    turns: NDArray[np.complex128]
    """For each qubit, the gate that comes before the change to its Pauli basis."""

    @property
    def width(self) -> int:
        """The number of qubits."""
        return len(self.turns)

    @property
    def offset(self) -> float:
        """What must be added to the mean score to give F²."""
        return 0.0

    @property
    def truncation(self) -> float:
        """The most by which F² is off because the target is held only approximately."""
        return 0.0

    @property
    @abstractmethod
    def sensitivity(self) -> float:
        """A bound on how strongly the mean score follows an error of the calibration."""

    @abstractmethod
    def reach(self, readout: Readout) -> float:
        """The most that a score can be in size, once corrected for the readout."""

    @abstractmethod
    def draw(self, count: int, generator: np.random.RandomState) -> Bases:
        """Independent bases, each drawn with its chance."""

    @abstractmethod
    def chances(self, bases: Bases) -> Floats:
        """The chance that each of the bases is drawn."""

    @abstractmethod
    def values(self, bases: Bases, outcomes: Outcomes, readout: Readout) -> Floats:
        """The score of each row of the outcomes, corrected for the readout."""

    def usual_variance(self, readout: Readout) -> float:
        """A forecast of the scores' variance in a state near the target."""
        return variance_at(self.reach(readout))

    def all_bases(self) -> Bases | None:
        """Every basis that has a chance, or None if they are too many to measure them all."""
        return None

    def adapted(self, readout: Readout) -> "Scores":
        """Scores of the same target, whose reach may be less under a readout like this one."""
        return self


def check_recorded(bases: Bases, width: int) -> None:
    """Raise an `InputError` unless every basis measures X, Y or Z on each of the qubits."""
    if bases.shape[1] != width or (bases >= IDLE).any():
        raise InputError(f"each basis must have X, Y or Z for each of the target's {width} qubits")


def variance_at(reach: float) -> float:
    """The usual variance of scores with this reach."""
    return float(_VARIANCE_AT_REACH_ONE * reach**_VARIANCE_EXPONENT)


def sensitivity_of(bloch_vectors: Floats) -> float:
    """The sensitivity of a pure state whose qubits have these Bloch vectors."""
    squares = 3 - 2 * (bloch_vectors**2).sum(axis=1) + bloch_vectors.sum(axis=1) ** 2
    return float(np.sqrt(squares.max() / 2))


def readout_growth(signs: Floats) -> float:
    """The factor by which scores can grow if each qubit's ±1 are replaced by its `signs`."""
    return float(np.maximum(abs(signs).max(axis=1), 1).prod())


def bloch_turn(density: np.ndarray) -> tuple[np.ndarray, float]:
    """The gate that turns a qubit's Bloch vector to Z, and the length of that vector."""
    x, y, z = np.einsum("pij,ji->p", PAULIS[:IDLE], density).real
    length = float(np.linalg.norm([x, y, z]))
    if length < _NO_DIRECTION:
        return np.eye(2, dtype=complex), 0.0
    half = np.arctan2(np.hypot(x, y), z) / 2
    # Along the Z axis, rounding alone would choose the azimuth.
    phase = np.exp(-1j * np.arctan2(y, x)) if np.hypot(x, y) > _NO_DIRECTION else 1
    turn = [[np.cos(half), phase * np.sin(half)], [-np.sin(half), phase * np.cos(half)]]
    return np.array(turn, dtype=complex), min(length, 1.0)


def basis_weights(lengths: Floats, power: int) -> Floats:
    """Each qubit's weights for X, Y and Z. That of Z grows with its Bloch vector's length."""
    along = (1 + 2 * lengths**power) / 3
    across = (1 - along) / 2
    return np.column_stack([across, across, along])


def duals(weights: Floats, signs: Floats) -> Floats:
    """The operators D of the proof, as Pauli coefficients by qubit, basis, bit and Pauli."""
    coefficients = np.zeros((len(weights), 3, 2, 4))
    for basis in range(3):
        coefficients[:, basis, :, basis] = signs / 2
        coefficients[:, basis, :, IDLE] = weights[:, basis, None] / 2
    return coefficients


def number_of(digits: np.ndarray, base: int) -> NDArray[np.intp]:
    """The number that each row of digits spells, with the most significant digit first."""
    numbers = np.zeros(len(digits), dtype=np.intp)
    for column in digits.T:
        numbers = base * numbers + column
    return numbers


def numbered_bases(numbers: np.ndarray, width: int) -> Bases:
    """The bases that have these numbers in base 3."""
    return np.column_stack(np.unravel_index(numbers, [3] * width)).astype(np.uint8)
