"""Recorded Pauli counts against a pure reference, without any matrix of the full dimension.

The analysis is chosen from the reference and the bases alone. It never looks at an outcome.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from qfid.errors import RefusedError
from qfid.formats.recordings.kinds import BasisCounts
from qfid.formats.recordings.recording import Recording
from qfid.messages import check_limit
from qfid.methods.measurement.designs import MAX_QUBITS
from qfid.simulation.clifford import stabilisers_of
from qfid.states import State
from qfid.states.measured import Measured
from qfid.statistics.readout import Readout
from qfid.tomography import direct
from qfid.tomography.direct import MAX_TABLE_QUBITS, MeanEstimate, Stabilisers
from qfid.tomography.direct.estimates import DRAWS_TO_COVER

_MAX_STABILISER_BASES = 2**19  # each is analysed by itself

_MOST_MISSING = 0.05  # as a share of all bases; beyond it, the estimate would mislead

_UNIFORM = {
    "shots": "the basis of each shot of {} was drawn uniformly and independently",
    "settings": "the basis of each setting of {} was drawn uniformly and independently",
}
_NO_TEST_OF_FIT = "no state is fitted to these counts, so they have no test of fit"
_GAP = (
    "these bases bound F from both sides without fixing it, and more shots need not close the "
    "gap: the estimate is the middle of it, and the standard error leaves it out"
)
_MISSING = "bases are missing: the interval allows for that, but the estimate does not"


class DirectFinding(NamedTuple):
    """What the counts suggest, and what they would without the correction of readout."""

    found: MeanEstimate
    raw: MeanEstimate | None

    @property
    def estimate(self) -> float:
        return self.found.value

    @property
    def max_shift(self) -> float:
        return 0.0

    def details(self, risk: float) -> dict[str, Any]:
        details: dict[str, Any] = {"standard_error": self.found.standard_error}
        if self.raw is not None:
            low, high = self.raw.interval
            details["raw_fidelity"] = self.raw.value
            details["raw_interval"] = (low, high) if low <= high else (0.0, 1.0)
        return details


@dataclass(frozen=True, kw_only=True, eq=False)
class DirectComparison:
    """Counts in Pauli bases, and the target's vector or stabilisers.

    Attributes:
        assumptions: Those that it adds to the state's own, with a place for its name.
    """

    recording: Recording
    target: np.ndarray | Stabilisers
    assumptions: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()

    def finding(self, risk: float) -> DirectFinding:
        uncorrected = self._estimate(Readout.exact(self.recording.data.width), risk)
        if self.recording.readout is None:
            return DirectFinding(uncorrected, raw=None)
        return DirectFinding(self._estimate(self.recording.readout, risk), raw=uncorrected)

    def _estimate(self, readout: Readout, risk: float) -> MeanEstimate:
        data = self.recording.data
        assert isinstance(data, BasisCounts)
        outcomes = data.outcomes
        if isinstance(self.target, Stabilisers):
            return direct.recorded_stabilisers(
                self.target, data.bases, outcomes, readout, risk=risk
            )
        uniform = self.recording.uniform
        return direct.recorded(
            self.target,
            data.bases,
            outcomes,
            readout,
            risk=risk,
            uniform="circuits" if uniform == "settings" else uniform,
        )


def direct_comparison(measured: Measured, reference: State) -> DirectComparison | None:
    """The comparison that fits no state, where a fit is impossible or would be of no use.

    That is so beyond `MAX_QUBITS`, and for uniformly drawn bases that are too few to cover all.
    """
    recording = measured._recording
    data = recording.data
    if not (isinstance(data, BasisCounts) and data.is_pauli):
        return None
    missing = 1 - len(data.bases) / 3**data.width
    # Given how many bases came up, drawn settings are still a uniform sample, but shots are not.
    # So for those, only their number may choose the analysis.
    if recording.uniform == "shots":
        is_sparse = data.total < DRAWS_TO_COVER * 3**data.width
    else:
        is_sparse = recording.uniform is not None and missing > 0
    if data.width <= MAX_QUBITS and not is_sparse:
        return None

    has_enough_bases = recording.uniform is not None or missing <= _MOST_MISSING
    if not has_enough_bases or data.width > MAX_TABLE_QUBITS:
        stabilisers = _stabilisers(reference)
        if stabilisers is not None:
            remedy = "give the shots of fewer bases"
            check_limit(len(data.bases), _MAX_STABILISER_BASES, "different bases", remedy)
            notices = (_GAP, _NO_TEST_OF_FIT)
            return DirectComparison(recording=recording, target=stabilisers, notices=notices)
    vector = _pure_vector(reference) if data.width <= MAX_TABLE_QUBITS else None
    if vector is None:
        return None
    if recording.uniform:
        return DirectComparison(
            recording=recording,
            target=vector,
            assumptions=(_UNIFORM[recording.uniform],),
            notices=(_NO_TEST_OF_FIT,),
        )
    if not has_enough_bases:
        raise RefusedError(
            f"these counts have {len(data.bases):,} of the {3**data.width:,} Pauli bases, and the "
            "reference is no stabiliser state; measure them all, or if they were drawn uniformly "
            "at random, say so with uniform='shots' or uniform='settings' (--uniform)"
        )
    remarks = (_MISSING, _NO_TEST_OF_FIT) if missing else (_NO_TEST_OF_FIT,)
    return DirectComparison(recording=recording, target=vector, notices=remarks)


def _stabilisers(reference: State) -> Stabilisers | None:
    """The reference's stabilisers, if it is a Clifford circuit or a stabiliser state's vector."""
    if reference.spectrum is None:
        generators = stabilisers_of(reference.circuit, reference.system)
        if generators is not None:
            return Stabilisers.generated_by(generators)
        if reference.num_qubits > MAX_TABLE_QUBITS:
            return None
    vector = _pure_vector(reference)
    return None if vector is None else Stabilisers.of_vector(vector)


def _pure_vector(reference: State) -> np.ndarray | None:
    """The reference's normalised vector, or None if it is mixed."""
    return direct.pure_vector(reference._classical_factor().astype(complex))
