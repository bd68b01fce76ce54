import numpy as np
import pytest
from qiskit.circuit.library import CPhaseGate, MCXGate, UGate
from qiskit.quantum_info import Operator

import qfid
from qfid.gates.basic import zero_phase
from qfid.gates.composite import compose
from qfid.gates.flatten import flatten
from qfid.gates.qsvt import projector_phase
from qfid.logical.counting import GateCount, count_gates
from qfid.logical.rewriting import rewrite
from tests.reference import circuit_probabilities
from tests.support import first_experiment, fused, pair


def alone(gate):
    return compose("alone", gate.num_qubits, [(gate, range(gate.num_qubits))])


@pytest.mark.parametrize(
    ("block", "expected"),
    [
        (alone(UGate(0.3, 0.4, 0.5)), GateCount(rotations=3)),
        (alone(UGate(0, 0.4, 0.5)), GateCount(rotations=1)),
        (alone(UGate(np.pi / 2, np.pi / 4, np.pi)), GateCount(exact_t_gates=1)),
        (alone(UGate(0, 0, 1e-10)), GateCount(rotations=1)),
        (alone(CPhaseGate(np.pi)), GateCount()),
        (alone(CPhaseGate(np.pi / 2)), GateCount(exact_t_gates=3)),
        (alone(CPhaseGate(0.7)), GateCount(toffolis=2, rotations=1, exact_t_gates=8)),
        (alone(MCXGate(3)), GateCount(toffolis=3, exact_t_gates=15)),
        (alone(MCXGate(4)), GateCount(toffolis=5, exact_t_gates=23)),
        (projector_phase(1, 0.7), GateCount(rotations=1)),
        (projector_phase(2, 0.7), GateCount(toffolis=2, rotations=1, exact_t_gates=8)),
        (projector_phase(4, 0.7).inverse(), GateCount(toffolis=6, rotations=1, exact_t_gates=24)),
        (
            projector_phase(3, 0.7, controlled=True),
            GateCount(toffolis=6, rotations=2, exact_t_gates=24),
        ),
    ],
)
def test_a_block_keeps_its_action_and_costs_what_the_model_says(block, expected):
    rewritten = rewrite(block)
    size = 2**block.num_qubits
    on_clean_work = Operator(flatten(rewritten)).data[:size, :size]
    assert Operator(on_clean_work).equiv(Operator(flatten(block)))
    assert count_gates(rewritten) == expected


@pytest.mark.parametrize("size", range(3, 8))
def test_a_phase_on_all_zeros_takes_one_rotation_and_the_fewest_toffolis(size):
    rewritten = rewrite(zero_phase(size, 0.7))
    # Its first and last qubits are the clean ones.
    on_clean_work = Operator(flatten(rewritten)).data[: 2 ** (size + 1) : 2, : 2 ** (size + 1) : 2]
    expected = np.diag([np.exp(0.7j)] + [1] * (2**size - 1))
    assert Operator(on_clean_work).equiv(Operator(expected))
    toffolis = 2 * (size - 1)
    assert count_gates(rewritten) == (toffolis, 1, 4 * toffolis)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "uhlmann"},
        {"method": "uhlmann", "estimator": "phase"},
        {"method": "block-encoding"},
        {"method": "block-encoding", "estimator": "amplitude"},
    ],
)
def test_a_plans_logical_circuit_has_the_same_outcomes(options):
    plan = qfid.plan(*pair(qubits=1), epsilon=0.45, **options)
    (circuit,) = plan.circuits(logical=True)
    expected = fused(first_experiment(plan))
    np.testing.assert_allclose(circuit_probabilities(circuit), expected, atol=1e-9)


def test_an_amplified_circuit_rotates_no_work_qubit():
    block = compose("pair", 2, [(CPhaseGate(0.7), (0, 1))])
    assert rewrite(block).num_qubits == 3
    rewritten = rewrite(block, amplified=True)
    assert Operator(flatten(rewritten)).equiv(Operator(CPhaseGate(0.7)))
