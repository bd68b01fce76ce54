"""What the method's designs share, whether they run circuits or read counts in hand."""

from dataclasses import dataclass
from typing import Any

from qfid import limits
from qfid.errors import RefusedError
from qfid.gates.experiment import Experiment
from qfid.methods.measurement import circuits
from qfid.methods.measurement.findings import ROUNDING
from qfid.methods.options import Options
from qfid.states import State
from qfid.states.apparatus import RealState, any_real

MAX_QUBITS = limits.MAX_FITTED_QUBITS

_REFERENCE = "{} is the reference: it is known exactly, and was chosen without a look at the counts"
_WIDE_IDEAL = (
    'wider states need method="uhlmann" with a low rank=R, or method="overlap" if one is pure. '
    "Or name fewer qubits with system=[...]"
)
_WIDE_REAL = (
    "wider ones can be compared only with a pure reference. Or name fewer qubits with system=[...]"
)


@dataclass(frozen=True, eq=False)
class MeasurementDesign:
    """The budget and assumptions of any measurement of two states."""

    rho: State
    sigma: State
    options: Options

    @property
    def budget(self) -> dict[str, float]:
        return {"rounding": ROUNDING, "sampling": self.options.epsilon - ROUNDING}

    @property
    def assumptions(self) -> tuple[str, ...]:
        if not any_real(self.rho, self.sigma):
            return ()
        assumptions: list[str] = []
        for name, state in (("rho", self.rho), ("sigma", self.sigma)):
            own = state._assumptions if isinstance(state, RealState) else (_REFERENCE,)
            assumptions += [assumption.format(name) for assumption in own]
        return tuple(assumptions)

    @property
    def remedies(self) -> tuple[str, ...]:
        if self.options.bases == "pauli" and not any_real(self.rho, self.sigma):
            return ('bases="adapted", which takes fewer copies',)
        return ()

    def fingerprint(self, experiment: Experiment) -> dict[str, Any]:
        return circuits.fingerprint(experiment)


def check_width(rho: State, sigma: State) -> None:
    """Refuse states that are too wide to be fitted as matrices."""
    if rho.num_qubits > MAX_QUBITS:
        remedy = _WIDE_REAL if any_real(rho, sigma) else _WIDE_IDEAL
        raise RefusedError(
            f"the measurement method analyses at most {MAX_QUBITS} qubits, and these states have "
            f"{rho.num_qubits}; {remedy}"
        )
