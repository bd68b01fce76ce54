"""The states to compare: from circuits, matrices and files, or ready-made."""

from qfid.states.channels import choi_state, noisy_state
from qfid.states.convert import as_pair, as_state
from qfid.states.exact import exact_fidelity
from qfid.states.library import dephased_ghz, random_state, thermal_state
from qfid.states.measured import Measured
from qfid.states.state import Copies, Oracle, State

__all__ = [
    "Copies",
    "Measured",
    "Oracle",
    "State",
    "as_pair",
    "as_state",
    "choi_state",
    "dephased_ghz",
    "exact_fidelity",
    "noisy_state",
    "random_state",
    "thermal_state",
]
