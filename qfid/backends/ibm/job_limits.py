"""How many circuits one of IBM's jobs holds. The figures follow IBM's guide "Job limits"."""

from collections import Counter
from collections.abc import Sequence

from qfid.backends.templates import Pub
from qfid.hardware.instructions import nested_steps

MAX_INSTRUCTIONS = 26_800_000
"""Of the control system, on one qubit."""

MAX_VALUES = 2_000_000
"""Of parameters. IBM names no largest request, so this keeps one to about 16 MB of numbers."""

# The control system's instructions for a step, checked against the guide's table, which has 5 for
# cx, cz and ecr, and 50 for init. The edition with that table still had a limit of 32 million.
# Not confirmed: that a barrier is free, that a step which the table lacks counts as a two-qubit
# gate, and that init counts once for each basis.
_INSTRUCTIONS = {"barrier": 0, "rz": 1, "delay": 1, "sx": 2, "x": 2, "measure": 10, "reset": 17}
_INSTRUCTIONS_PER_GATE = 5
_INSTRUCTIONS_TO_START = 50


def fit_one_job(pubs: Sequence[Pub]) -> bool:
    """Whether the service takes them together. Each basis is counted as a whole circuit."""
    values = sum(pub.size * pub.circuit.num_parameters for pub in pubs)
    by_qubit: Counter[int] = Counter()
    for pub in pubs:
        for step, qubits in nested_steps(pub.circuit):
            instructions = _INSTRUCTIONS.get(step.name, _INSTRUCTIONS_PER_GATE)
            for qubit in qubits:
                by_qubit[qubit] += pub.size * instructions
    starting = _INSTRUCTIONS_TO_START * sum(pub.size for pub in pubs)
    return values <= MAX_VALUES and starting + max(by_qubit.values()) <= MAX_INSTRUCTIONS
