"""The means of the Pauli operators on a few qubits, from counts or from a known state.

A group of k qubits has 3ᵏ operators that act on all of them. Arrays of their means have an axis for
each qubit of the group, which runs over X, Y and Z.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol, Self

import numpy as np
from qiskit.quantum_info import DensityMatrix, Pauli, Statevector

from qfid.statistics.binomial import Floats
from qfid.statistics.readout import Readout
from qfid.tomography.direct.chain import Chain
from qfid.tomography.direct.scores import IDLE, LETTERS, PAULIS, Bases, Outcomes, bases_of
from qfid.tomography.pauli import PauliFrame
from qfid.tomography.samples import Sample

Group = tuple[int, ...]
"""A few qubits, in ascending order."""

_LEAST_SHOTS = 30  # with fewer, a standard error says little
_LEAST_SHARE = 0.05  # of the shots of a group's likeliest operator, whose signal noise would drown
_UNSEEN_FLIPS = 1  # shots that all agree do not show that there is no variance


class Means(NamedTuple):
    """The means of a group's operators, and their variances. A mean that is not known is NaN."""

    values: Floats
    variances: Floats


class Marginals(Protocol):
    """What is known of a state on any few of its qubits."""

    def means(self, group: Group) -> Means: ...


@dataclass(frozen=True, eq=False)
class CountedMarginals:
    """Those that outcomes in Pauli bases show, corrected for the readout."""

    bases: Bases
    outcomes: Outcomes
    readout: Readout

    @classmethod
    def of_sample(cls, sample: Sample) -> Self:
        """The marginals of a sample in Pauli bases."""
        assert isinstance(sample.frame, PauliFrame)
        bases = bases_of(sample.frame.bases)
        width = bases.shape[1]
        circuits, numbers = np.nonzero(sample.counts)
        bits = (numbers[:, None] >> np.arange(width)) & 1
        outcomes = Outcomes(circuits, bits.astype(np.uint8), sample.counts[circuits, numbers])
        return cls(bases, outcomes, sample.readout or Readout.exact(width))

    def means(self, group: Group) -> Means:
        table = self._table(group)
        shots = table.sum(axis=1)
        is_known = shots >= max(_LEAST_SHOTS, _LEAST_SHARE * shots.max())
        shots = np.where(is_known, shots, np.nan)
        frequencies = table / shots[:, None]

        # By qubit of the group and outcome, what that qubit's bit counts as.
        bits = np.indices([2] * len(group)).reshape(len(group), -1)
        signs = np.take_along_axis(self.readout.scores[list(group)], bits, axis=1)
        parities = signs.prod(axis=0)
        values = frequencies @ parities
        spread = frequencies @ parities**2 - values**2
        variances = (spread + 4 * _UNSEEN_FLIPS / shots) / shots

        for place, qubit in enumerate(group):
            of_others = frequencies @ np.delete(signs, place, axis=0).prod(axis=0)
            slopes = np.column_stack([values + of_others, values - of_others])
            variances += slopes**2 @ self._calibration_variances[qubit]
        shape = [3] * len(group)
        return Means(values.reshape(shape), variances.reshape(shape))

    def _table(self, group: Group) -> Floats:
        """The shots by the group's basis and the group's outcome."""
        size = len(group)
        letters = np.minimum(self.bases[:, group], LETTERS.index("Z"))  # an idle qubit is read in Z
        basis_of_circuit = np.ravel_multi_index(tuple(letters.T), [3] * size)
        cells = basis_of_circuit[self.outcomes.circuits]
        for qubit in group:
            cells = 2 * cells + self._bits_by_qubit[qubit]
        shots = np.bincount(cells, self.outcomes.shots, minlength=6**size)
        return shots.reshape(3**size, 2**size).astype(float)

    @cached_property
    def _bits_by_qubit(self) -> np.ndarray:
        return np.ascontiguousarray(self.outcomes.bits.T)

    @cached_property
    def _calibration_variances(self) -> Floats:
        """For each qubit, those of its two chances to be misread, over its contrast squared."""
        errors = self.readout.errors
        if self.readout.shots is None:
            return np.zeros_like(errors)
        shots = np.array(self.readout.shots)
        variances = (errors * (1 - errors) + _UNSEEN_FLIPS / shots) / shots
        return variances / self.readout.contrasts[:, None] ** 2


@dataclass(frozen=True, eq=False)
class DenseMarginals:
    """Those of a known vector or matrix."""

    state: Statevector | DensityMatrix

    def means(self, group: Group) -> Means:
        values = np.empty([3] * len(group))
        for letters in np.ndindex(values.shape):
            label = "".join(LETTERS[letter] for letter in reversed(letters))
            values[letters] = self.state.expectation_value(Pauli(label), list(group)).real
        return Means(values, np.zeros_like(values))


@dataclass(frozen=True, eq=False)
class ChainMarginals:
    """Those of a matrix product state, after its qubits' turns."""

    chain: Chain

    def means(self, group: Group) -> Means:
        sites = [self.chain.order.index(qubit) for qubit in group]
        first = min(sites)
        last = max(sites)
        partial = self._from_left[first]
        for site in range(first, last + 1):
            tensor = self.chain.tensors[site]
            if site in sites:
                each_letter = [_extended(partial, tensor, pauli) for pauli in PAULIS[:IDLE]]
                partial = np.stack(each_letter, axis=-3)
            else:
                partial = _extended(partial, tensor, PAULIS[IDLE])
        by_site = (partial * self._from_right[last + 1]).sum(axis=(-2, -1)).real
        values = by_site.transpose([sorted(sites).index(site) for site in sites])
        return Means(values, np.zeros_like(values))

    @cached_property
    def _from_left(self) -> list[np.ndarray]:
        """For each bond, the state times its conjugate, summed over all the sites before it."""
        return _partial_norms(self.chain.tensors)

    @cached_property
    def _from_right(self) -> list[np.ndarray]:
        """The same for the sites after each bond."""
        mirrored = [tensor.T for tensor in reversed(self.chain.tensors)]
        return _partial_norms(mirrored)[::-1]


def _partial_norms(tensors: list[np.ndarray]) -> list[np.ndarray]:
    norms = [np.ones((1, 1))]
    for tensor in tensors:
        norms.append(_extended(norms[-1], tensor, PAULIS[IDLE]))
    return norms


def _extended(partial: np.ndarray, tensor: np.ndarray, operator: np.ndarray) -> np.ndarray:
    """Partial expectations, by the bra's bond and the ket's, after one more site."""
    ket = operator @ tensor
    terms = [tensor[:, bit].conj().T @ partial @ ket[:, bit] for bit in (0, 1)]
    return np.asarray(terms[0] + terms[1])
