"""The scores of a stabiliser state, at any width: each basis is one of its stabilisers."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray
from qiskit.quantum_info import Pauli, PauliList, Statevector

from qfid.statistics.binomial import Floats
from qfid.statistics.readout import Readout
from qfid.tomography.direct.scores import (
    IDLE,
    LETTERS,
    MAX_LISTED_BASES,
    Bases,
    Outcomes,
    Scores,
    readout_growth,
    sensitivity_of,
)

_MAX_INFIDELITY = 1e-12  # this moves F² by at most its root, within the allowance for rounding

_LETTER_OF_PARTS = np.array([[LETTERS.index(letter) for letter in row] for row in ("IZ", "XY")])
"""By a qubit's X part, and then by its Z part."""


@dataclass(frozen=True, eq=False)
class Stabilisers(Scores):
    """Equal chances for all the stabilisers but the identity.

    Attributes:
        letters: Of the group's generators, a row for each. They are in reduced echelon form.
        negative: Whether each generator has a minus sign.
    """

    letters: Bases
    negative: NDArray[np.bool_]

    @classmethod
    def generated_by(cls, generators: PauliList) -> Self:
        """The scores of the state with these stabilisers, one for each qubit."""
        rows = generators.copy()
        unused = np.ones(len(rows), dtype=bool)
        for column in range(2 * rows.num_qubits):
            acting = np.hstack([rows.x, rows.z])[:, column]
            candidates = np.flatnonzero(acting & unused)
            if len(candidates) == 0:
                continue
            pivot = int(candidates[0])
            unused[pivot] = False
            acting[pivot] = False
            if acting.any():
                rows[acting] = rows[acting].compose(rows[pivot])
        return cls(letters_of(rows), rows.phase == 2)

    @classmethod
    def of_vector(cls, vector: np.ndarray) -> Self | None:
        """The scores of a normalised vector in Qiskit's order, if it is a stabiliser state."""
        width = len(vector).bit_length() - 1
        sizes = abs(vector)
        support = np.flatnonzero(sizes > sizes.max() / 2)
        origin = int(support[0])
        # A stabiliser state's support is an affine space. In ascending order, the members of a
        # linear space whose places are powers of 2 are a basis of it, in reduced echelon form.
        space = np.sort(support ^ origin)
        shifts = [int(space[1 << k]) for k in range(len(space).bit_length() - 1)]
        pivots = {shift.bit_length() - 1: shift for shift in shifts}

        paulis = []
        for qubit in range(width):
            x_part = pivots.get(qubit, 0)
            if x_part:
                z_part = _phase_flips(vector, origin, x_part, pivots)
            else:
                linked = [pivot for pivot, shift in pivots.items() if (shift >> qubit) & 1]
                z_part = sum(1 << each for each in [qubit, *linked])
            paulis.append(Pauli((bits_in(z_part, width), bits_in(x_part, width))))

        state = Statevector(vector)
        means = np.array([state.expectation_value(pauli).real for pauli in paulis])
        if (1 - abs(means)).sum() > _MAX_INFIDELITY:
            return None
        generators = PauliList(paulis)
        generators.phase = np.where(means < 0, 2, 0)
        return cls.generated_by(generators)

    @cached_property
    def turns(self) -> NDArray[np.complex128]:  # type: ignore[override]
        return np.tile(np.eye(2, dtype=complex), (len(self.letters), 1, 1))

    @property
    def offset(self) -> float:
        return 0.5**self.width

    @property
    def sensitivity(self) -> float:
        # A qubit's Bloch vector is 0 or lies along an axis, and 0 is the worse case.
        return sensitivity_of(np.zeros((1, 3)))

    def reach(self, readout: Readout) -> float:
        return readout_growth(readout.scores)

    def draw(self, count: int, generator: np.random.RandomState) -> Bases:
        choices = np.zeros((count, self.width), dtype=bool)
        identities = np.arange(count)
        while len(identities):
            choices[identities] = generator.randint(2, size=(len(identities), self.width))
            identities = np.flatnonzero(~choices.any(axis=1))
        return letters_of(self.products(choices))

    def chances(self, bases: Bases) -> Floats:
        return np.full(len(bases), self.offset / (1 - self.offset))

    def values(self, bases: Bases, outcomes: Outcomes, readout: Readout) -> Floats:
        # In reduced echelon form, no other generator has a generator's first part.
        pivots = parts_of(self.letters).argmax(axis=1)
        stabilisers = self.products(parts_of(bases)[:, pivots])
        signs = np.where(stabilisers.phase == 2, -1.0, 1.0)
        values = (1 - self.offset) * signs[outcomes.circuits]
        for qubit, corrected in enumerate(readout.scores):
            idle = bases[outcomes.circuits, qubit] == IDLE
            values *= np.where(idle, 1, corrected[outcomes.bits[:, qubit]])
        return values

    def all_bases(self) -> Bases | None:
        if 2**self.width > MAX_LISTED_BASES:
            return None
        numbers = np.arange(1, 2**self.width)
        choices = (numbers[:, None] >> np.arange(self.width)) & 1
        return letters_of(self.products(choices.astype(bool)))

    def products(self, choices: NDArray[np.bool_]) -> PauliList:
        """For each row of `choices`, the product of the generators that it marks."""
        nothing = np.zeros_like(choices)
        products = PauliList.from_symplectic(nothing, nothing.copy())
        for generator, marked in zip(self._generators, choices.T, strict=True):
            if marked.any():
                rows = np.flatnonzero(marked)
                products[rows] = products[rows].compose(generator)
        return products

    @cached_property
    def _generators(self) -> PauliList:
        x_parts, z_parts = np.hsplit(parts_of(self.letters), 2)
        return PauliList.from_symplectic(z_parts, x_parts, 2 * self.negative.astype(int))


def letters_of(paulis: PauliList) -> Bases:
    """The operators as bases, without their signs."""
    return _LETTER_OF_PARTS[paulis.x.astype(int), paulis.z.astype(int)].astype(np.uint8)


def parts_of(bases: Bases) -> NDArray[np.bool_]:
    """For each basis, whether each qubit's letter has an X part, and then whether a Z part."""
    is_y = bases == LETTERS.index("Y")
    return np.hstack([is_y | (bases == LETTERS.index("X")), is_y | (bases == LETTERS.index("Z"))])


def bits_in(number: int, width: int) -> NDArray[np.bool_]:
    """The binary digits of a number, with the least significant first."""
    return np.array([(number >> place) & 1 for place in range(width)], dtype=bool)


def _phase_flips(vector: np.ndarray, origin: int, x_part: int, pivots: dict[int, int]) -> int:
    """The Z part of a stabiliser with this X part, on the pivots alone, if there is any such."""

    def change_at(index: int) -> complex:
        return complex(vector[index ^ x_part] * vector[index].conjugate())

    z_part = 0
    for pivot, shift in pivots.items():
        if (change_at(origin ^ shift) * change_at(origin).conjugate()).real < 0:
            z_part |= 1 << pivot
    return z_part
