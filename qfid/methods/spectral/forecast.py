"""What a likely run costs, in closed form. The true cost depends on entries not yet measured."""

import math

from qfid.gates.experiment import Experiment
from qfid.methods.design import Resources
from qfid.statistics.concentration import sign_shots

_TYPICAL_GAIN = 0.01  # of two tree entries of 0.1


def filtered_cost(
    sample: Experiment, *, rank: int, degree: int, precision: float, risk: float
) -> Resources:
    """`sample` is a circuit with one filter, of low degree."""
    shots, calls = sign_shots(precision, risk / rank**2), 2 * degree + 2
    cycles = (rank - 1) * (rank - 2)
    batches = [(rank * shots, calls), (rank * shots, 3 * calls)]
    batches += [(math.comb(rank, 2) * shots, 2 * calls)]
    batches += [(cycles * math.ceil(shots / _TYPICAL_GAIN**2), 3 * calls)]
    return _scaled(sample, batches)


def supplied_cost(sample: Experiment, *, rank: int, precision: float, risk: float) -> Resources:
    """`sample` is the Hadamard test of one entry."""
    shots = sign_shots(precision, risk / rank**2)
    return _scaled(sample, [(3 * rank * shots, 2), (rank * (rank - 1) * shots, 5)])


def _scaled(sample: Experiment, batches: list[tuple[int, int]]) -> Resources:
    """From batches of shots and the calls in each. Gates per call hardly vary."""
    counted, deepest = Resources.of([sample]), max(calls for shots, calls in batches if shots)
    return Resources(
        qubits=counted.qubits,
        oracle_calls_per_circuit=deepest,
        oracle_calls=sum(shots * calls for shots, calls in batches),
        copies_per_circuit=0,
        copies=0,
        shots=sum(shots for shots, _ in batches),
        two_qubit_gates=counted.two_qubit_gates * deepest // counted.oracle_calls_per_circuit,
        extrapolated=True,
    )
