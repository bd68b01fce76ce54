import json
import math

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Kraus, Operator

import qfid
from benchmarks.logical import clifford_pair, synthesised, t_count, t_depth
from qfid.cli import main
from tests.reference import circuit_probabilities
from tests.support import bare, design_of, pair

MIXED = [bare(each) for each in pair(qubits=1)]
PURE = [pair(rank=1)[0], pair()[1]]


@pytest.mark.parametrize(
    ("states", "options"),
    [
        (PURE, {"method": "overlap"}),
        (PURE, {"method": "overlap", "access": "copies"}),
        (MIXED, {"method": "uhlmann"}),
        (MIXED, {"method": "uhlmann", "estimator": "phase"}),
        (MIXED, {"method": "block-encoding"}),
        (clifford_pair(4), {"method": "uhlmann"}),
        (clifford_pair(4), {"method": "block-encoding"}),
    ],
)
def test_the_counts_are_within_a_tenth_of_a_real_synthesis(states, options):
    plan = qfid.plan(*states, epsilon=0.4, **options)
    cost = plan.logical_cost()
    (circuit,) = plan.circuits(logical=True)
    real = synthesised(circuit, cost.rotation_error)
    assert "rz" not in real.count_ops()
    assert cost.qubits == real.num_qubits
    assert cost.t_gates == pytest.approx(t_count(real), rel=0.1)
    assert cost.depth == pytest.approx(t_depth(real), rel=0.1)
    assert cost.total_t_gates == cost.t_gates * circuit.metadata["shots"]


def test_the_real_synthesis_is_at_the_same_accuracy():
    errors = []
    for angle in np.linspace(0.1, 3, 12):
        rotation = QuantumCircuit(1)
        rotation.rz(angle, 0)
        difference = Operator(synthesised(rotation, 1e-4)) - Operator(rotation)
        errors.append(np.linalg.norm(difference.data, ord=2))
    assert 0.5e-4 < max(errors) <= 1e-4


def test_the_synthesised_circuit_measures_nearly_the_same():
    plan = qfid.plan(*MIXED, method="uhlmann", epsilon=0.3)
    cost = plan.logical_cost()
    (circuit,) = plan.circuits(logical=True)
    ideal = math.sqrt(circuit_probabilities(circuit)[0])
    real = math.sqrt(circuit_probabilities(synthesised(circuit, cost.rotation_error))[0])
    assert 0 < abs(real - ideal) <= cost.synthesis_error == pytest.approx(0.003)


@pytest.mark.parametrize(
    ("states", "options"),
    [
        (MIXED, {"method": "uhlmann"}),
        (MIXED, {"method": "block-encoding"}),
        (MIXED, {"method": "block-encoding", "access": "copies"}),
        (PURE, {"method": "overlap", "access": "copies"}),
    ],
)
def test_rotations_that_all_err_one_way_just_reach_the_synthesis_error(states, options):
    plan = qfid.plan(*states, epsilon=0.4, **options)
    cost = plan.logical_cost()
    value = design_of(plan).scale.value
    turn = cost.rotations * math.asin(cost.rotation_error)
    worst = max(value(angle + turn) - value(angle) for angle in np.linspace(0, np.pi / 2, 101))
    assert worst == pytest.approx(cost.synthesis_error, rel=1e-3)


def test_grovers_operator_needs_no_finer_rotations_but_a_phase_register_may():
    def cost(**options):
        return qfid.plan(*PURE, epsilon=0.1, **options).logical_cost()

    plain = cost()
    amplified = cost(estimator="amplitude")
    assert amplified.rotation_error == plain.rotation_error
    plan = qfid.plan(*PURE, epsilon=0.1, estimator="amplitude")
    assert amplified.rotations == plain.rotations * plan.resources.oracle_calls_per_circuit // 2
    assert amplified.total_t_gates >= plain.t_gates * plan.resources.oracle_calls // 2
    assert cost(estimator="phase", confidence=0.999).rotation_error < 0.01 * 0.001 / 10


def test_the_oracles_share_is_their_calls_times_the_cost_of_one():
    assert qfid.plan(*clifford_pair(2), method="uhlmann").logical_cost().oracle_t_gates == 0
    circuit = QuantumCircuit(3)
    circuit.h([0, 1])
    circuit.ccx(0, 1, 2)
    state = qfid.Oracle(circuit, system=[0, 2])
    plan = qfid.plan(state, state, method="block-encoding", epsilon=0.4)
    cost = plan.logical_cost()
    assert cost.oracle_t_gates == 7 * plan.resources.oracle_calls_per_circuit < cost.t_gates


@pytest.mark.parametrize(
    "options", [{"method": "measurement"}, {"method": "spectral"}, {"at_least": 0.5}]
)
def test_circuits_that_depend_on_counts_are_refused(options):
    plan = qfid.plan(*pair(qubits=1), epsilon=0.3, **options)
    with pytest.raises(qfid.InputError, match="fixed in advance"):
        plan.logical_cost()
    with pytest.raises(qfid.InputError, match="fixed in advance"):
        plan.circuits(logical=True)


def test_a_noise_channel_is_refused():
    noisy = QuantumCircuit(1)
    noisy.append(Kraus([0.8 * np.eye(2), 0.6 * np.diag([1, -1])]), [0])
    plan = qfid.plan([1, 0], qfid.Copies(noisy), method="overlap")
    with pytest.raises(qfid.InputError, match="noise channel"):
        plan.logical_cost()


def test_the_command_shows_the_same_cost(tmp_path, capsys):
    paths = [str(tmp_path / name) for name in ("rho.npy", "sigma.npy")]
    for path, matrix in zip(paths, pair(qubits=1), strict=True):
        np.save(path, matrix)
    cost = qfid.plan(*paths).logical_cost()
    assert main(["plan", *paths, "--logical", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["logical_cost"] == cost.to_dict()
    assert main(["plan", *paths, "--logical"]) == 0
    assert f"{cost.t_gates:,} per circuit, {cost.total_t_gates:,} in all" in capsys.readouterr().out
