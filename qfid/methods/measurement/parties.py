"""Each state's part in a round: the circuits that it needs, and what their counts show."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from qfid.gates.bases import basis_change, pair_basis, pauli_basis
from qfid.gates.composite import Part
from qfid.gates.experiment import Experiment
from qfid.methods.measurement.algebra import power
from qfid.methods.measurement.circuits import Source
from qfid.methods.measurement.frames import Floats, Frame, Matrix, adapted_frame, pauli_frame
from qfid.methods.measurement.intervals import Shown
from qfid.methods.measurement.readout import Readout
from qfid.methods.measurement.regions import Sample
from qfid.methods.measurement.views import Known
from qfid.states.measured import Measured
from qfid.statistics.counts import Counts

_BASES_PER_CALIBRATION = 5


@dataclass(frozen=True, eq=False)
class Settled:
    """A state that takes no circuits: a reference, or counts that a user brought."""

    shown: Shown

    @property
    def pure(self) -> bool:
        return isinstance(self.shown, Known) and self.shown.pure

    def experiments(self, shots: int) -> list[Experiment]:
        return []

    def show(self, counts: Sequence[Counts]) -> Shown:
        return self.shown

    def imagine(self, pilot: float, shots: float, generator: np.random.RandomState) -> Shown:
        return self.shown

    def after(self, shown: Shown) -> Self:
        return self


@dataclass(frozen=True, eq=False)
class Sampled:
    """A state that is measured in each round, and what earlier rounds suggest about it."""

    source: Source
    frame: Frame
    guess: Matrix
    readout: Readout | None = None

    def experiments(self, shots: int) -> list[Experiment]:
        tests = [self.source.measured(each, self._turns(each), shots) for each in self.frame.labels]
        return tests + self.source.calibration(shots) * self._calibrations

    def show(self, counts: Sequence[Counts]) -> Sample:
        bases = len(self.frame.labels)
        readout = Readout.calibrated(counts[bases:]) if self._calibrations else None
        return Sample(self.frame, _table(counts[:bases], self.frame.dimension), self.guess, readout)

    def imagine(self, pilot: float, shots: float, generator: np.random.RandomState) -> Sample:
        """What a round might show after a pilot, were the state and its readout as guessed."""

        def drawn(party: Sampled, shots: float) -> Sample:
            chances, readout = party.frame.probabilities(self.guess), self.readout
            if readout:
                chances = chances @ readout.confusion.T
                readout = replace(readout, shots=(shots * self._calibrations,) * 2)
            counts = generator.poisson(shots * chances).astype(float)
            return Sample(party.frame, counts, party.guess, readout)

        return drawn(self.after(drawn(self, pilot)), shots)

    def after(self, shown: Shown) -> Self:
        assert isinstance(shown, Sample)
        values, vectors = np.linalg.eigh(shown.estimate)
        # A negative eigenvalue tells how much noise there is in the small ones.
        guess = power(shown.estimate, 1, max(-values[0], 0) / 2 + 1 / shown.shots.mean())
        frame = self.frame if self.frame.vectors is None else adapted_frame(_rephased(vectors))
        return replace(self, frame=frame, guess=guess / guess.trace(), readout=shown.readout)

    @property
    def circuits(self) -> int:
        return len(self.frame.labels) + 2 * self._calibrations

    @property
    def _calibrations(self) -> int:
        """Repeated with the shots of the bases, these share their job."""
        return math.ceil(len(self.frame.labels) / _BASES_PER_CALIBRATION) * self.source.on_device

    def _turns(self, label: str) -> list[Part]:
        if self.frame.vectors is None:
            return pauli_basis(label)
        return self._to_eigenbasis + pair_basis(int(label[1:]), label[0])

    @cached_property
    def _to_eigenbasis(self) -> list[Part]:
        vectors = self.frame.vectors
        if vectors is None or np.array_equal(vectors, np.eye(len(vectors))):
            return []
        # The mark lets a job file notice if another machine finds other eigenvectors.
        probe = np.cos(np.arange(2.0 * vectors.size)).view(complex)
        mark = round(1e4 * abs(np.vdot(probe, vectors.ravel())))
        gate = basis_change(f"eigenbasis_{mark}", vectors)
        return [(gate, tuple(range(gate.num_qubits)))]


Party = Settled | Sampled


def recorded(state: Measured, guess: Matrix) -> Sample:
    frame = pauli_frame(state.num_qubits).only(tuple(state.counts))
    readout = Readout(np.array(state.readout_errors)) if state.readout_errors else None
    return Sample(frame, _table(list(state.counts.values()), frame.dimension), guess, readout)


def _table(counts: Sequence[Counts], size: int) -> Floats:
    table = np.zeros((len(counts), size))
    for row, each in zip(table, counts, strict=True):
        row[[int(outcome, 2) for outcome in each]] = list(each.values())
    return table


def _rephased(vectors: Matrix) -> Matrix:
    """With phases that do not depend on the machine's library of linear algebra."""
    sums = np.cos(np.arange(len(vectors))) @ vectors
    return vectors * np.exp(-1j * np.angle(sums))
