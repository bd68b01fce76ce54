import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, library
from qiskit_aer.noise import amplitude_damping_error

import qfid
from qfid.backends.simulator import dense, fusion
from qfid.backends.simulator.costs import CostModel
from qfid.backends.simulator.linear_maps import LowRankConjugation
from qfid.gates import (
    Experiment,
    adjoint,
    block_encode,
    exponentiate,
    hadamard_test,
    product,
    qsvt,
)
from qfid.gates.basic import zero_phase
from qfid.gates.composite import compose, repeat
from qfid.gates.experiment import amplifier
from qfid.gates.exponentiation import sine_from_copies
from qfid.gates.preparation import preparation
from qfid.gates.uhlmann import uhlmann_test
from qfid.polynomials import sign, solve_phases
from qfid.states import random_state
from tests.reference import gate_by_gate
from tests.support import first_experiment, fused, pair

RHO, SIGMA = pair(qubits=1)


def assert_equals_its_gates(experiment):
    """On the quickest engine, and on Aer."""
    expected = gate_by_gate(experiment)
    for options in (None, {}):
        np.testing.assert_allclose(fused(experiment, aer_options=options), expected, atol=1e-10)


def random_composite(rng, width, depth):
    def leaf():
        gates = [
            library.UGate(*rng.uniform(0, 6, 3)),
            library.RZGate(rng.uniform(0, 6)),
            library.CPhaseGate(rng.uniform(0, 6)),
            *(kind() for kind in (library.HGate, library.SGate, library.CXGate, library.SwapGate)),
            library.CCXGate(),
            library.MCXGate(3),
        ]
        fitting = [gate for gate in gates if gate.num_qubits <= width]
        return fitting[rng.integers(len(fitting))]

    pool = [leaf() for _ in range(3)]
    if depth:
        child = random_composite(rng, int(rng.integers(1, width + 1)), depth - 1)
        pool += [child, child.inverse(), repeat(child, int(rng.integers(2, 6)))]
    chosen = [pool[index] for index in rng.integers(len(pool), size=6)]
    return compose(
        "random", width, [(op, rng.permutation(width)[: op.num_qubits].tolist()) for op in chosen]
    )


@pytest.fixture(params=["by cost", "always", "never"])
def policy(request, monkeypatch):
    """Whatever the cost model decides, the outcome must be the same."""
    if request.param != "by cost":
        fuse = request.param == "always"

        def fuses(self, composite, uses, host):
            return bool(composite.scratch) or (fuse and self.wires(composite) <= 8)

        monkeypatch.setattr(CostModel, "fuses", fuses)


@pytest.mark.parametrize("seed", range(8))
def test_any_hierarchy_equals_its_gates_one_by_one(seed, policy):
    size = 6 + seed % 2  # wide enough to be regrouped, or not
    body = random_composite(np.random.default_rng(seed), size, 3)
    spread = [(library.UGate(1 + qubit, 2, 3), [qubit]) for qubit in range(size)]
    parts = [*spread, (body, range(size)), *spread]
    assert_equals_its_gates(Experiment(compose("all", size + 1, parts), (4, size, 0, 1)))


@pytest.fixture
def low_ranks(monkeypatch):
    """The conjugations that were applied at low rank."""
    used, apply = [], LowRankConjugation.__matmul__

    def noted(self, rows):
        used.append(self)
        return apply(self, rows)

    monkeypatch.setattr(LowRankConjugation, "__matmul__", noted)
    return used


@pytest.mark.parametrize("power", [1, 2, 5])
@pytest.mark.parametrize("ranks", [(4, 4), (1, 3)])
def test_an_uhlmann_circuit_at_low_rank_equals_its_gates(ranks, power, low_ranks):
    rho, sigma = (random_state(2, rank, seed=side) for side, rank in enumerate(ranks))
    test = uhlmann_test(rho, sigma, solve_phases(sign(5).coefficients))
    assert_equals_its_gates(amplifier(test, has_work=True)(power))
    assert len(low_ranks) >= 4 * min(power, 2)  # every phase of every pass


def test_nested_qsvt_equals_its_gates(policy):
    rho, sigma = pair(qubits=3)
    inner = qsvt(block_encode(qfid.Oracle.from_matrix(sigma)), [0.1, 0, 0.3, 0, -0.4])
    block = qsvt(adjoint(inner), sign(3).coefficients)
    assert_equals_its_gates(hadamard_test(qfid.Oracle.from_matrix(rho), block))


def test_qsvt_on_a_wide_block_is_applied_at_low_rank(low_ranks):
    rho = random_state(3, 2, seed=1)
    assert_equals_its_gates(hadamard_test(rho, qsvt(block_encode(rho), sign(5).coefficients)))
    assert len(low_ranks) >= 3


CYCLE = compose("cycle", 3, [(library.SwapGate(), pair) for pair in ((0, 1), (1, 2))])


@pytest.mark.parametrize(
    "phase",
    [
        zero_phase(3, 0.7),
        compose("lookalike", 4, [(CYCLE, (0, 1, 2)), (library.RZGate(1), [3]), (CYCLE, (0, 1, 2))]),
        compose("idle", 4, [(CYCLE, (0, 1, 2)), (library.RZGate(1), [1]), (CYCLE, (2, 1, 0))]),
    ],
    ids=["with a work qubit in use", "not diagonal", "with an idle qubit"],
)
def test_a_conjugation_assumes_nothing_of_its_phase(phase):
    gate = preparation(random_state(2, 2, seed=3))
    spread = [(library.UGate(1 + qubit, 2, 3), [qubit]) for qubit in range(7)]
    middle = [(gate, (5, 1, 3)), (phase, (6, 3, 5, 1)), (gate.inverse(), (5, 1, 3))]
    parts = [*spread, *middle, (library.SwapGate(), (0, 6)), *spread]
    assert_equals_its_gates(Experiment(compose("all", 7, parts), tuple(range(7))))


def test_wires_that_move_in_a_cycle_are_renamed_the_right_way_round():
    spread = [(library.UGate(1 + qubit, 2, 3), [qubit]) for qubit in range(4)]
    parts = [*spread, (CYCLE, (3, 0, 2)), *spread]
    assert_equals_its_gates(Experiment(compose("all", 4, parts), (0, 1, 2, 3)))


def test_a_whole_plan_equals_its_gates_one_by_one(monkeypatch):
    monkeypatch.setattr(dense, "_PIECE_SECONDS", 1e-3)  # so that the state is handed on, too
    plan = qfid.plan(*pair(), method="block-encoding", epsilon=0.15)
    assert_equals_its_gates(first_experiment(plan))


def noisy_copies():
    circuit = QuantumCircuit(2, 1)
    circuit.u(1, 2, 3, 0)
    circuit.u(2, 1, 0, 1)
    circuit.cx(0, 1)
    circuit.measure(1, 0)
    circuit.reset(1)
    circuit.cry(0.8, 0, 1)
    circuit.u(0.5, 0.4, 0.3, 0)
    circuit.append(amplitude_damping_error(0.2), [0])
    return qfid.Copies(circuit, system=[0])


def test_superoperators_equal_the_loops_and_resets():
    copies = sine_from_copies(noisy_copies(), 1.2, steps=3)
    polynomial = sign(3).coefficients
    block = qsvt(
        adjoint(
            product(qsvt(copies, polynomial), block_encode(qfid.Oracle.from_matrix([0.6, 0.8j])))
        ),
        polynomial,
    )
    experiment = hadamard_test(qfid.Copies.from_matrix(RHO), block, imaginary=True)
    assert {"for_loop", "reset"} <= set(experiment.circuit().count_ops())
    np.testing.assert_allclose(fused(experiment), gate_by_gate(experiment), atol=1e-10)


def test_exponentiation_equals_the_loops_and_resets(policy):
    channel = exponentiate(noisy_copies(), 1.0, 5, controlled=True)
    start = [(library.HGate(), [0]), (preparation(qfid.Oracle.from_matrix([0.6, 0.8j])), [1])]
    end = [(library.UGate(1, 2, 3), [qubit]) for qubit in (0, 1)]
    parts = [*start, (channel, range(channel.num_qubits)), *end]
    experiment = Experiment(compose("all", channel.num_qubits, parts), (0, 1, 2))
    np.testing.assert_allclose(fused(experiment), gate_by_gate(experiment), atol=1e-10)


@given(st.integers(2, 10**6))
def test_a_repetition_of_any_length_is_exact(times):
    turn = compose("turn", 1, [(library.RYGate(0.3), [0])])
    experiment = Experiment(compose("all", 1, [(repeat(turn, times), [0])]), (0,))
    assert fused(experiment)[1] == pytest.approx(np.sin(0.15 * times) ** 2, abs=1e-8)


def test_a_block_that_is_not_unitary_is_caught():
    class Leaky(Gate):
        def __array__(self, dtype=None, copy=None):
            return np.array([[1, 0.1], [0, 1]], dtype=complex)

    with pytest.raises(qfid.BackendError, match="fused block"):
        fusion.Fuser().place(compose("leaky", 1, [(Leaky("leaky", 1, []), [0])]), (0,))
