"""Each term of the Uhlmann and block-encoding budgets, with a case that misses F without it."""

import numpy as np
import pytest

import qfid
from qfid.methods import block_encoding, uhlmann
from qfid.methods.design import run_rounds
from qfid.polynomials import approximations
from qfid.statistics.binomial import Tally
from tests.reference import fidelity
from tests.support import design_of, exact_counts, noiseless_interval, pair

GRID = np.linspace(0, 1, 2001)
ON_THE_REST = np.diag([0, 1, 1, 1]) / 3


def with_rest(each):
    """A state whose three small eigenvalues are all that `ON_THE_REST` sees of it."""
    return np.diag([1 - 3 * each, each, each, each])


def tilted(overlap, rank):
    """Two flat states for which √ρ√σ has `rank` equal singular values, and F = overlap."""
    vectors = ([1, 0], [overlap, np.sqrt(1 - overlap**2)])
    return [np.kron(np.outer(each, each), np.eye(rank) / rank) for each in vectors]


@pytest.fixture
def plan_at(monkeypatch):
    """Plans at given degrees. The search would balance the terms, and one could hide another."""

    def plan(method, degrees, *states, family=0, tapered=False, **options):
        def fixed(families, *_, challengers=(), **__):
            return (challengers if tapered else families)[family](approximations, degrees)

        monkeypatch.setattr({"uhlmann": uhlmann}.get(method, block_encoding), "cheapest", fixed)
        return qfid.plan(*states, method=method, epsilon=0.9, phase_solver="nlft", **options)

    return plan


def reading(plan, probability):
    """The result if all zeros comes up with exactly this frequency."""
    hits, bits = round(probability * 10**18), plan.circuits(blocks=True)[0].num_clbits
    return plan.result_from_counts([{"0" * bits: hits, "1" * bits: 10**18 - hits}])


def hadamard_reading(plan, value):
    return reading(plan, (1 + plan.polynomials["g"].scale * value) / 2)


def by_formula(plan, first, second):
    """The block-encoding result for diagonal states. Its circuit is tested against this formula."""
    h, s, _, p = plan.polynomials.values()
    singular = np.abs(h(np.diag(first)) * s(np.diag(second)))
    return hadamard_reading(plan, singular @ p(singular))


def holds(interval, value):
    return interval[0] <= value <= interval[1]


def test_uhlmann_sign_error_for_each_singular_value(plan_at):
    assert holds(noiseless_interval(plan_at("uhlmann", [7], *tilted(0.5, rank=4))), 0.5)


def test_uhlmann_phases(plan_at, monkeypatch):
    monkeypatch.setattr(uhlmann, "PHASE_TOLERANCE", 0.01)
    p = approximations.sign(7)
    worst = GRID[np.argmax(GRID * (1 - p(GRID)))]
    plan = plan_at("uhlmann", [7], *tilted(worst, rank=1))
    assert holds(reading(plan, (worst * p(worst) - 0.01) ** 2).interval, worst)


def test_uhlmann_tail(plan_at):
    rho = with_rest(0.01)
    plan = plan_at("uhlmann", [7], rho, ON_THE_REST, rank=1, tail_weight=0.03)
    assert holds(noiseless_interval(plan), fidelity(rho, ON_THE_REST))


def test_uhlmann_sees_some_of_what_a_threshold_removes(plan_at):
    plan = plan_at("uhlmann", [7], with_rest(0.05), ON_THE_REST, threshold=0.4)
    assert holds(noiseless_interval(plan), 0)


@pytest.mark.parametrize("family", [0, 1], ids=["second", "first"])
def test_block_encoding_square_root_error_for_each_eigenvalue(family, plan_at):
    worst = GRID[np.argmax(np.sqrt(GRID) - approximations.square_root(3)(GRID))]
    rho, order = with_rest(worst), 1 if family else -1
    degrees = [*[3, 21][::order], 101]
    plan = plan_at(
        "block-encoding", degrees, rho, ON_THE_REST, family=family, min_eigenvalue=(0, 0.33)
    )
    result = by_formula(plan, *[rho, ON_THE_REST][::order])
    assert holds(result.interval, fidelity(rho, ON_THE_REST))


@pytest.mark.parametrize("degrees", [(5, 5), (5, 11), (11, 5)])
def test_block_encoding_tapered_roots_both_err_at_once(degrees, plan_at):
    """Each small eigenvalue is at its root's worst point, and meets the other's large one."""
    h, s = (approximations.tapered_square_root(degree) for degree in degrees)
    x, y = (GRID[np.argmax(np.sqrt(GRID) - each(GRID))] for each in (h, s))
    rho, sigma = np.diag([x, 1 - x]), np.diag([1 - y, y])
    plan = plan_at("block-encoding", [*degrees, 101], rho, sigma, tapered=True)
    low, high = by_formula(plan, rho, sigma).interval
    assert low + 0.85 * (high - low) < fidelity(rho, sigma) <= high


@pytest.mark.parametrize("order", [1, -1], ids=["second", "first"])
def test_block_encoding_tapered_roots_whichever_state_has_the_low_rank(order, plan_at):
    """The root of the state of high rank errs on both eigenvectors of the other."""
    worst = GRID[np.argmax(np.sqrt(GRID) - approximations.tapered_square_root(3)(GRID))]
    low, high = np.diag([0, 0, 0.5, 0.5]), np.diag([1 - 2 * worst, 0, worst, worst])
    plan = plan_at("block-encoding", [*[101, 3][::order], 101], low, high, tapered=True)
    assert holds(by_formula(plan, *[low, high][::order]).interval, fidelity(low, high))


def test_block_encoding_sign_error_for_each_singular_value(plan_at):
    rho, sigma = np.diag([0.5, 0.5]), np.diag([0.5, 0.5])
    plan = plan_at("block-encoding", [15, 15, 1], rho, sigma)
    assert holds(by_formula(plan, rho, sigma).interval, 1)


def test_block_encoding_tail(plan_at):
    rho = with_rest(0.01)
    promise = {"rank": 1, "tail_weight": 0.03, "min_eigenvalue": (0, 0.33)}
    plan = plan_at("block-encoding", [21, 21, 11], rho, ON_THE_REST, family=1, **promise)
    assert holds(by_formula(plan, rho, ON_THE_REST).interval, fidelity(rho, ON_THE_REST))


def test_block_encoding_threshold_leak(plan_at):
    rho = with_rest(0.05)
    plan = plan_at("block-encoding", [11, 11, 31], rho, ON_THE_REST, threshold=0.4)
    assert holds(by_formula(plan, rho, ON_THE_REST).interval, 0)


@pytest.mark.parametrize("method", ["uhlmann", "block-encoding"])
def test_the_untruncated_interval_allows_for_all_that_a_threshold_removes(method, plan_at):
    rho, degrees = with_rest(0.05), [31] if method == "uhlmann" else [31, 11, 31]
    result = reading(plan_at(method, degrees, rho, ON_THE_REST, threshold=0.4), 0)
    assert holds(result.untruncated_interval, fidelity(rho, ON_THE_REST))


@pytest.mark.parametrize("side", ["under", "over"])
def test_from_copies_with_every_error_at_its_worst(side, plan_at, monkeypatch):
    """No state is this bad, so the errors that the proof allows are put in the counts."""
    tolerance, rounding = 1e-6, 1e-10
    monkeypatch.setattr(block_encoding, "PHASE_TOLERANCE", tolerance)
    monkeypatch.setattr(block_encoding, "ROUNDING_PER_STEP", rounding)
    plan = plan_at("block-encoding", [5, 5, 5], *tilted(0.5, rank=1), access="copies")
    h, s, g, p = plan.polynomials.values()
    uses = p.degree * h.degree + g.degree + (p.degree + 1) * s.degree
    steps = (plan.resources.copies_per_circuit - 1) / uses
    error = g.error + 2 / g.scale * uses * (2 * (np.pi / 2) ** 2 / steps + steps * rounding)
    error += tolerance * (4 / g.scale + 4 * np.arange(p.degree + 1) ** 2 @ np.abs(p.coefficients))
    measured = 0.5 + error if side == "over" else 0.5 - error - h.error - s.error - p.error
    assert holds(hadamard_reading(plan, measured).interval, 0.5)


def test_the_planned_shots_leave_room_for_the_bias():
    plan = qfid.plan(*pair(qubits=1), method="uhlmann", epsilon=0.1)
    shots = plan.resources.shots
    low, high = plan.result_from_counts([{"00": shots // 20, "11": shots - shots // 20}]).interval
    assert high - low <= 0.2


def test_the_rounds_of_amplitude_estimation_share_the_risk(monkeypatch):
    risks, interval = [], Tally.interval

    def spending(tally, risk):
        risks.append(risk)
        return interval(tally, risk)

    plan = qfid.plan([1, 0], [0.6, 0.8], estimator="amplitude", epsilon=1e-3, confidence=0.9)
    monkeypatch.setattr(Tally, "interval", spending)
    done, _ = run_rounds(design_of(plan).rounds(), exact_counts(shots=None))
    assert len(risks) == len(done) > 3
    assert sum(risks) <= 0.1 + 1e-12
