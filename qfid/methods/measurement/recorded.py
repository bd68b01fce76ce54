"""Counts in hand: their data for the analysis, and the design that needs no circuit."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qfid.methods.design import PastExperiment, Record, Resources, Rounds
from qfid.methods.measurement import findings
from qfid.methods.measurement.designs import MeasurementDesign, check_width
from qfid.states import State
from qfid.states.apparatus import RealState, any_real
from qfid.states.measured import Measured, share_shots
from qfid.statistics.ledger import Ledger
from qfid.statistics.readout import Readout
from qfid.tomography.algebra import Matrix
from qfid.tomography.intervals import interval
from qfid.tomography.samples import Data, Reference, Sample

_REFERENCE_WEIGHT = 0.7  # in the first guess at a state that is compared with it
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
        check_width(self.rho, self.sigma)

    @property
    def assumptions(self) -> tuple[str, ...]:
        both_recorded = isinstance(self.rho, Measured) and isinstance(self.sigma, Measured)
        if both_recorded and not self._shared:
            return (*super().assumptions, _SEPARATE_SHOTS)
        return super().assumptions

    @property
    def resources(self) -> Resources:
        return Resources.of([])

    def rounds(self, records: Sequence[Record] = ()) -> Rounds:
        yield from ()
        data = data_in_hand(self.rho, self.sigma)
        finding = findings.RealFinding(data["rho"], data["sigma"], independent=not self._shared)
        ledger = Ledger(self.options.risk)
        proven = interval(data["rho"], data["sigma"], ledger, independent=not self._shared)
        proven = findings.narrowed((0.0, 1.0), proven)
        shortfall = None
        if not findings.is_enough(finding, proven, self.options):
            shortfall = findings.TOO_FEW_RECORDED
        notices = [_SHARED_SHOTS] if self._shared else []
        return findings.conclude(
            finding, proven, self.options, ledger=ledger, shortfall=shortfall, notices=notices
        )

    def recover_records(self, past: Sequence[PastExperiment]) -> list[Record]:
        return []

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
            readout = Readout(np.array(state.readout_errors)) if state.readout_errors else None
            guess = first_guess(rho, sigma)
            data[name] = Sample.in_pauli_bases(state.counts, guess=guess, readout=readout)
        elif any_real(rho, sigma) and not isinstance(state, RealState):
            data[name] = Reference(state.density_matrix())
    return data
