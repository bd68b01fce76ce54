"""The set of bases in which full tomography measures one state, and its circuits and counts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from qfid.gates.bases import basis_change, pair_basis
from qfid.gates.composite import Part
from qfid.gates.experiment import Experiment
from qfid.methods.measurement.circuits import Source
from qfid.statistics.counts import Counts, pooled
from qfid.statistics.readout import Readout
from qfid.tomography.algebra import Matrix
from qfid.tomography.frames import Frame, adapted_frame, pair_bases
from qfid.tomography.pauli import all_bases, pauli_frame
from qfid.tomography.pilots import guess_from
from qfid.tomography.samples import Sample, table_of

_GUESS_FLOOR = 0.3  # for the eigenvalues of a guess, in multiples of their noise


@dataclass(frozen=True, kw_only=True, eq=False)
class BasisSet:
    """Bases that determine a state: all the Pauli bases, or those adapted to some eigenvectors.

    Attributes:
        guess: What earlier rounds suggest of the state.
        eigenvectors: The columns on which adapted bases are built. None for Pauli bases.
        calibrations: How often the two calibration circuits follow the bases. They are repeated
            at the bases' shots, so that all can share one job.
    """

    guess: Matrix
    eigenvectors: Matrix | None = None
    calibrations: int = 0

    @classmethod
    def restore(cls, record: dict[str, Any]) -> Self:
        vectors = record["eigenvectors"]
        return cls(
            guess=_matrix_from(record["guess"]),
            eigenvectors=None if vectors is None else _matrix_from(vectors),
            calibrations=int(record["calibrations"]),
        )

    def record(self) -> dict[str, Any]:
        vectors = self.eigenvectors
        return {
            "guess": _plain(self.guess),
            "eigenvectors": None if vectors is None else _plain(vectors),
            "calibrations": self.calibrations,
        }

    @cached_property
    def frame(self) -> Frame:
        if self.eigenvectors is None:
            return pauli_frame(all_bases(self._qubits))
        return adapted_frame(self.eigenvectors)

    @property
    def settings(self) -> int:
        """The number of its bases."""
        return 3**self._qubits if self.eigenvectors is None else 2 * len(self.guess) - 1

    @property
    def circuits(self) -> int:
        return self.settings + 2 * self.calibrations

    def experiments(self, source: Source, shots: int) -> list[Experiment]:
        """One experiment for each basis, and then those of the calibration."""
        if self.eigenvectors is None:
            experiments = [source.in_pauli_basis(name, shots) for name in all_bases(self._qubits)]
        else:
            turns = self._adapted_turns
            experiments = [source.measured(name, turns[name], shots) for name in turns]
        for _ in range(self.calibrations):
            experiments += source.calibration(shots)
        return experiments

    def sample(self, counts: Sequence[Counts]) -> Sample:
        """The sample that the counts of its experiments make."""
        table = table_of(counts[: self.settings], self.frame.outcomes)
        calibration = counts[self.settings :]
        readout = None
        if calibration:
            readout = Readout.calibrated(pooled(calibration[0::2]), pooled(calibration[1::2]))
        if self.eigenvectors is None and not table.any(axis=1).all():
            # Post-selection has left some bases without a shot.
            pairs = zip(all_bases(self._qubits), counts, strict=False)
            kept = {name: own for name, own in pairs if own}
            return Sample.in_pauli_bases(kept, guess=self.guess, readout=readout)
        return Sample(self.frame, table, self.guess, readout)

    def refined(self, sample: Sample) -> Self:
        """The bases for the round after one that gave this sample."""
        guess = guess_from(sample, sample.counts)
        state = guess.floored(_GUESS_FLOOR)
        eigenvectors = None if self.eigenvectors is None else rephased(guess.vectors)
        return replace(self, guess=state / state.trace(), eigenvectors=eigenvectors)

    @property
    def _qubits(self) -> int:
        return len(self.guess).bit_length() - 1

    @cached_property
    def _adapted_turns(self) -> dict[str, list[Part]]:
        """For each adapted basis by name, the gates that turn it into the computational one."""
        assert self.eigenvectors is not None
        to_eigenbasis = _to_eigenbasis(self.eigenvectors)
        turns = {"Z0": to_eigenbasis}
        for mask, imaginary in pair_bases(len(self.guess)):
            name = f"Y{mask}" if imaginary else f"X{mask}"
            turns[name] = to_eigenbasis + pair_basis(mask, imaginary=imaginary)
        return turns


def rephased(vectors: Matrix) -> Matrix:
    """The columns, with phases that do not depend on the machine's library of linear algebra."""
    sums = np.cos(np.arange(len(vectors))) @ vectors
    return vectors * np.exp(-1j * np.angle(sums))


def _to_eigenbasis(vectors: Matrix) -> list[Part]:
    if np.array_equal(vectors, np.eye(len(vectors))):
        return []
    # The mark in the gate's name tells the circuits of these eigenvectors from all others.
    probe = np.cos(np.arange(2.0 * vectors.size)).view(complex)
    mark = round(1e4 * abs(np.vdot(probe, vectors.ravel())))
    gate = basis_change(f"eigenbasis_{mark}", vectors)
    return [(gate, tuple(range(gate.num_qubits)))]


def _plain(matrix: Matrix) -> list[Any]:
    """A complex matrix for JSON: its real part, and its imaginary part."""
    return [matrix.real.tolist(), matrix.imag.tolist()]


def _matrix_from(parts: list[Any]) -> Matrix:
    real, imaginary = np.array(parts, dtype=float)
    return real + 1j * imaginary
