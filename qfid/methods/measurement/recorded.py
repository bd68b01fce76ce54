"""Counts in hand: their data for the analysis, and the design that needs no circuit."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qfid.errors import RefusedError
from qfid.formats.recordings.kinds import EffectCounts, PauliSigns, ProjectorCounts
from qfid.formats.recordings.recording import Recording
from qfid.methods.design import PastExperiment, Record, Resources, Rounds
from qfid.methods.measurement import findings
from qfid.methods.measurement.designs import MAX_QUBITS, MeasurementDesign
from qfid.methods.measurement.recorded_directly import DirectComparison, direct_comparison
from qfid.states import State
from qfid.states.apparatus import RealState, any_real
from qfid.states.measured import Measured, share_shots
from qfid.statistics.ledger import Ledger
from qfid.tomography.algebra import Matrix, power
from qfid.tomography.direct import MAX_TABLE_QUBITS, labels_of
from qfid.tomography.intervals import interval
from qfid.tomography.samples import Data, Reference, Sample, Setting, table_of

_REFERENCE_WEIGHT = 0.7  # in the first guess at a state that is compared with it
_WIDE = (
    f"wider counts must be in Pauli bases, and beside a reference that is pure, on up to "
    f"{MAX_TABLE_QUBITS} qubits, or else a stabiliser state. Or name fewer qubits with rho_system "
    "and sigma_system"
)
_SEPARATE_SHOTS = "no shot serves both rho and sigma"
_SHARED_SHOTS = (
    "rho and sigma come from the same shots, so their errors are not independent: the interval "
    "allows for that, but the estimate and its standard error do not"
)


@dataclass(frozen=True, eq=False)
class RecordedCounts(MeasurementDesign):
    """Counts in hand, against other counts or a reference. It runs no circuit."""

    adaptive = False

    def __post_init__(self) -> None:
        if self.rho.num_qubits > MAX_QUBITS and self._direct is None:
            raise RefusedError(
                f"the measurement method analyses at most {MAX_QUBITS} qubits, and these states "
                f"have {self.rho.num_qubits}; {_WIDE}"
            )

    @property
    def assumptions(self) -> tuple[str, ...]:
        assumptions = super().assumptions
        if self._direct:
            name = "rho" if isinstance(self.rho, Measured) else "sigma"
            return (*assumptions, *(each.format(name) for each in self._direct.assumptions))
        both_recorded = isinstance(self.rho, Measured) and isinstance(self.sigma, Measured)
        if both_recorded and not self._shared:
            return (*assumptions, _SEPARATE_SHOTS)
        return assumptions

    @property
    def resources(self) -> Resources:
        return Resources.of([])

    def rounds(self, records: Sequence[Record] = ()) -> Rounds:
        yield from ()
        ledger = Ledger(self.options.risk)
        finding: findings.Finding
        if self._direct:
            finding = self._direct.finding(ledger.spend("the mean score", share=1))
            found = finding.found.interval
            notices = list(self._direct.notices)
        else:
            data = data_in_hand(self.rho, self.sigma)
            independent = not self._shared
            finding = findings.RealFinding(data["rho"], data["sigma"], independent=independent)
            found = interval(data["rho"], data["sigma"], ledger, independent=independent)
            notices = [_SHARED_SHOTS] if self._shared else []
        proven = findings.narrowed((0.0, 1.0), found)
        shortfall = None
        if not findings.is_enough(finding, proven, self.options):
            shortfall = findings.TOO_FEW_RECORDED
        return findings.conclude(
            finding, proven, self.options, ledger=ledger, shortfall=shortfall, notices=notices
        )

    def recover_records(self, past: Sequence[PastExperiment]) -> list[Record]:
        return []

    @cached_property
    def _direct(self) -> DirectComparison | None:
        for measured, other in ((self.rho, self.sigma), (self.sigma, self.rho)):
            if isinstance(measured, Measured) and not isinstance(other, RealState):
                return direct_comparison(measured, other)
        return None

    @cached_property
    def _shared(self) -> bool:
        """Whether the two states are known to come from the same shots."""
        if isinstance(self.rho, Measured) and isinstance(self.sigma, Measured):
            return share_shots(self.rho, self.sigma)
        return False


def first_guess(rho: State, sigma: State) -> Matrix:
    """A guess at a state before any counts: the mixed state, or near the reference beside it."""
    dimension = 2**rho.num_qubits
    mixed = np.eye(dimension, dtype=complex) / dimension
    references = [state for state in (rho, sigma) if not isinstance(state, RealState)]
    if len(references) != 1:
        return mixed
    return (1 - _REFERENCE_WEIGHT) * mixed + _REFERENCE_WEIGHT * references[0].density_matrix()


def data_in_hand(rho: State, sigma: State) -> dict[str, Data]:
    """By name, the data of the states that take no circuits: recorded counts, or a reference."""
    data: dict[str, Data] = {}
    for name, state in (("rho", rho), ("sigma", sigma)):
        if isinstance(state, Measured):
            data[name] = _sample(state._recording, guess=first_guess(rho, sigma))
        elif any_real(rho, sigma) and not isinstance(state, RealState):
            data[name] = Reference(state.density_matrix())
    return data


def _sample(recording: Recording, *, guess: Matrix) -> Sample:
    """A recording as the analysis takes it. Gates and effects lose the rounding of their file."""
    data = recording.data
    if isinstance(data, EffectCounts):
        pairs = zip(data.effects, data.counts.astype(float), strict=True)
        settings = [Setting(_completed(effects), counts) for effects, counts in pairs]
        return Sample.of_settings(settings, guess=guess)
    if isinstance(data, ProjectorCounts):
        shares = data.exposures / data.exposures.max()
        effects = data.effects * shares[:, None, None]
        return Sample.of_projectors(effects, data.counts.astype(float), guess=guess)
    if isinstance(data, PauliSigns):
        labels = labels_of(data.paulis)
        pluses, minuses = data.counts.T
        shots = dict(zip(labels, pluses + minuses, strict=True))
        means = dict(zip(labels, (pluses - minuses) / (pluses + minuses), strict=True))
        return Sample.of_expectations(means, shots, guess=guess)
    if data.is_pauli:
        return Sample.in_pauli_bases(data.by_label, guess=guess, readout=recording.readout)
    left, _, right = np.linalg.svd(data.bases)
    counts = table_of(data.rows, 2**data.width)
    return Sample.in_local_bases(left @ right, counts, guess=guess, readout=recording.readout)


def _completed(effects: Matrix) -> Matrix:
    """Effects near these that are positive, and add up to the identity exactly."""
    values, vectors = np.linalg.eigh(effects)
    positive = (vectors * values.clip(0)[:, None, :]) @ vectors.conj().swapaxes(1, 2)
    scale = power(positive.sum(axis=0), -0.5)
    return scale @ positive @ scale
