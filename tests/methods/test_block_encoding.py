import numpy as np
import pytest
from qiskit import QuantumCircuit

import qfid
from benchmarks import calibration
from qfid.gates.exponentiation import ROUNDING_PER_STEP, sine_from_copies
from qfid.methods import block_encoding
from tests.reference import apply_to_eigenvalues, fidelity, random_density, root
from tests.support import bare, design_of, first_experiment, fused, measured_value, pair

RHO, SIGMA = pair()


def plan(*states, **options):
    return qfid.plan(*states, **{"method": "block-encoding", "epsilon": 0.2} | options)


def by_formula(made, rho, sigma):
    """Σ ς p(ς) over the singular values of h(ρ)s(σ)."""

    def transformed(name, matrix):
        polynomial = made.polynomials[name]
        signal = (lambda x: x) if polynomial.signal == "linear" else lambda x: np.sin(np.pi / 2 * x)
        return apply_to_eigenvalues(lambda x: polynomial(signal(x)), matrix)

    singular = np.linalg.svd(transformed("h", rho) @ transformed("s", sigma), compute_uv=False)
    return singular @ made.polynomials["p"](singular)


@pytest.mark.parametrize("estimator", ["shots", "amplitude"])
def test_the_circuit_measures_the_formula_which_is_within_the_budget(estimator):
    made = plan(bare(RHO), bare(SIGMA), estimator=estimator)
    value = measured_value(made)
    assert value == pytest.approx(by_formula(made, RHO, SIGMA), abs=1e-8)
    assert 0 <= fidelity(RHO, SIGMA) - value <= 2 * (made.epsilon - made.budget["sampling"])
    assert sum(made.budget.values()) == pytest.approx(made.epsilon)


@pytest.mark.parametrize("access", ["oracle", "copies", ("oracle", "copies"), ("copies", "oracle")])
@pytest.mark.parametrize("threshold", [None, 0.2])
def test_estimates_hold_and_cost_what_was_planned(access, threshold):
    rho, sigma = pair(qubits=1, spectrum=[0.7, 0.3])
    made = plan(rho, sigma, access=access, threshold=threshold, phase_solver="nlft")
    result = made.run(seed=1)
    assert result.interval[0] <= fidelity(rho, sigma) <= result.interval[1]
    assert result.resources == made.resources
    assert result.resources.oracle_calls_per_circuit == design_of(made).oracle_calls
    assert result.resources.copies == design_of(made).copies * result.resources.shots
    assert ("exponentiation" in result.budget) == (access != "oracle")


def test_from_copies_the_circuit_is_within_the_exponentiation_error_of_the_formula():
    rho, sigma = pair(qubits=1)
    made = plan(rho, sigma, access="copies", min_eigenvalue=0)
    allowed = made.budget["exponentiation"] + made.budget["inverse square root"]
    assert abs(measured_value(made) - by_formula(made, rho, sigma)) <= allowed


def test_the_lower_rank_takes_the_place_of_rho_on_either_side():
    full = random_density(2, 4, seed=7)
    forward, backward = plan(bare(RHO), bare(full)), plan(bare(full), bare(RHO))
    assert forward.resources.oracle_calls == backward.resources.oracle_calls
    assert measured_value(backward) == pytest.approx(by_formula(backward, RHO, full), abs=1e-8)


def test_a_threshold_removes_small_eigenvalues_and_softens_those_in_the_band():
    rho = random_density(2, 4, seed=3, spectrum=[0.6, 0.22, 0.11, 0.07])
    made = plan(rho, SIGMA, threshold=0.3, softness=0.5, epsilon=0.1, phase_solver="nlft")
    h = made.polynomials["h"]
    softened = apply_to_eigenvalues(
        lambda x: np.where(x > 0.3, np.sqrt(x), abs(h(x)) * (x > 0.15)), rho
    )
    truncated = np.linalg.svd(softened @ root(SIGMA), compute_uv=False).sum()
    result = made.run(seed=1)
    assert result.interval[0] <= truncated <= result.interval[1] < fidelity(rho, SIGMA)
    assert result.truncation_bound == pytest.approx(np.sqrt(0.4))
    assert fidelity(rho, SIGMA) <= result.untruncated_interval[1]


def test_the_main_plan_is_small_and_a_promise_shrinks_it():
    cost = plan(bare(RHO), bare(SIGMA), epsilon=0.1).resources
    assert cost.qubits <= 12
    assert cost.oracle_calls_per_circuit <= 5_200
    assert cost.oracle_calls <= 3.6e8
    promised = plan(bare(RHO), bare(SIGMA), epsilon=0.1, min_eigenvalue=0.2).resources
    assert promised.oracle_calls < cost.oracle_calls / 20


@pytest.mark.parametrize(
    ("rank", "epsilon", "floor"), [(2, 0.2, 0), (2, 0.2, 0.1), (4, 0.2, 0.02), (4, 0.6, 0.083)]
)
def test_a_taper_never_makes_a_plan_dearer(rank, epsilon, floor, monkeypatch):
    """The last two are cases where the forecasts alone would choose wrongly."""
    states = [bare(each) for each in pair(rank=rank)]
    chosen = plan(*states, epsilon=epsilon, min_eigenvalue=floor).resources
    monkeypatch.setattr(block_encoding, "_tapered_families", lambda *_: [])
    flat = plan(*states, epsilon=epsilon, min_eigenvalue=floor).resources
    assert chosen.oracle_calls <= flat.oracle_calls


def test_the_worst_spectra_nearly_reach_the_bound_on_the_bias():
    assert 0.9 < calibration.trial("block-encoding", calibration.WORST, 0).bias <= 1


def test_copies_are_never_inverted_controlled_or_touched_on_their_purifier():
    circuit = QuantumCircuit(2)
    circuit.ry(1.0, 1)
    circuit.cx(1, 0)
    circuit.rx(0.4, 0)
    copies = qfid.Copies(circuit, system=[0])
    operation = first_experiment(plan(copies, copies, min_eigenvalue=0.2)).operation
    seen, waiting = set(), [operation]
    while waiting:
        composite = waiting.pop()
        children = [part for part, _ in composite.parts if hasattr(part, "parts")]
        if any(child.counts_as for child in children):
            (prepare, copy), (_, touched), *rest = composite.parts
            assert prepare.inverse_of is None
            assert prepare.definition == copies.circuit
            assert copy[1] not in touched
            assert [(part.name, qubits) for part, qubits in rest] == [("reset", (q,)) for q in copy]
            seen.add("a copy")
        waiting += [child for child in children if child not in seen]
        seen.update(children)
    assert "a copy" in seen


@pytest.mark.parametrize("options", [{"estimator": "amplitude"}, {"method": "uhlmann"}])
def test_copies_cannot_be_run_backwards(options):
    with pytest.raises(qfid.InputError, match=r"copies.*(allow neither|do not allow)"):
        plan(RHO, SIGMA, access=("oracle", "copies"), **options)


def test_too_many_steps_for_the_arithmetic_are_refused():
    with pytest.raises(qfid.RefusedError, match="rounding"):
        plan(RHO, SIGMA, access="copies", epsilon=0.04, min_eigenvalue=0)


def test_rounding_per_step_is_under_what_is_charged():
    steps, rho = 10**9, RHO
    block = sine_from_copies(qfid.Copies.from_matrix(rho), 1.0, steps)
    test = qfid.gates.hadamard_test(qfid.Copies.from_matrix(SIGMA), block)
    exact = (1 + np.trace(SIGMA @ apply_to_eigenvalues(np.sin, rho)).real) / 2
    assert abs(fused(test)[0] - exact) <= steps * ROUNDING_PER_STEP
