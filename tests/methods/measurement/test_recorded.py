"""Each form of recorded data gives an interval that holds F, and says what it assumes."""

from functools import reduce
from itertools import product

import numpy as np
import pytest
from qiskit.quantum_info import Pauli, random_statevector, random_unitary

import qfid
from qfid import Measured
from tests.backends.noisy import ghz, noisy_backend
from tests.reference import fidelity, random_density
from tests.tomography.helpers import chances, ghz_matrix, pauli_counts, turn_of

RHO = random_density(2, 3, 1)
SIGMA = random_density(2, 2, 2)
SHOTS = 20_000
ERRORS = [(0.02, 0.12), (0.08, 0.03)]
KETS = {"H": [1, 0], "V": [0, 1], "D": [1, 1], "A": [1, -1], "R": [1, 1j], "L": [1, -1j]}


def drawn(effects, rng):
    return rng.multinomial(SHOTS, np.einsum("oij,ji->o", effects, RHO).real)


def gates_and_effects():
    gates = [[random_unitary(2, seed=2 * s + qubit).data for qubit in (0, 1)] for s in range(15)]
    turns = [np.kron(second, first) for first, second in gates]
    return gates, [[np.outer(row.conj(), row) for row in turn] for turn in turns]


def in_gates(rng):
    gates, effects = gates_and_effects()
    return Measured([drawn(each, rng) for each in effects], bases=np.round(gates, 6))


def with_effects(rng):
    _, effects = gates_and_effects()
    effects[0] = [effects[0][0], sum(effects[0][1:])]
    return Measured([drawn(each, rng) for each in effects], effects=effects)


def of_projectors(rng, letters="HVDARL", exposures=None):
    names = ["".join(pair) for pair in product(letters, repeat=2)]
    times = exposures or [1] * len(names)
    counts = {}
    for name, time in zip(names, times, strict=True):
        ket = reduce(np.kron, [KETS[letter] for letter in name])
        counts[name] = rng.poisson(SHOTS * time * (ket.conj() @ RHO @ ket / np.vdot(ket, ket)).real)
    return Measured.from_projectors(counts, exposures=exposures)


def of_few_projectors(rng):
    return of_projectors(rng, "HVDR", exposures=[3, 9] * 8)


def of_expectations(rng):
    means = {}
    for label in map("".join, product("IXYZ", repeat=2)):
        plus = (1 + np.trace(Pauli(label).to_matrix() @ RHO).real) / 2
        means[label] = 2 * rng.binomial(SHOTS, min(plus, 1)) / SHOTS - 1
    return Measured.from_expectations(means, shots=SHOTS)


def calibrated(rng, shots=SHOTS):
    calibration = {
        label: rng.multinomial(shots, chances(np.diag(np.eye(4)[int(label, 2)]), "ZZ", ERRORS))
        for label in ("00", "11")
    }
    return Measured(pauli_counts(RHO, SHOTS, errors=ERRORS), calibration=calibration)


def postselected(rng):
    whole = np.kron(np.diag([0.75, 0]), RHO) + np.kron(np.diag([0, 0.25]), SIGMA)
    bases = [f"Z{left}{right}" for left, right in product("XYZ", repeat=2)]
    return Measured(pauli_counts(whole, SHOTS, bases=bases), postselect={2: 0})


FORMS = {
    in_gates: "were exact",
    with_effects: "were exact",
    of_projectors: "R is |+i⟩",
    of_few_projectors: "steady rate",
    of_expectations: "its own shots",
    calibrated: "as in its calibration",
    postselected: "given that post-selection",
}


def holds(result, truth):
    return result.interval[0] <= truth <= result.interval[1]


@pytest.mark.parametrize("make", FORMS)
def test_each_form_against_a_reference_and_against_counts(make):
    state = make(np.random.default_rng(1))
    truth = fidelity(RHO, SIGMA)
    for other in (SIGMA, pauli_counts(SIGMA, SHOTS, seed=2)):
        result = qfid.estimate(state, other)
        assert holds(result, truth)
        assert np.ptp(result.interval) < 0.35
        assert abs(result.fidelity - truth) < 4 * result.standard_error < 0.08
        assert np.allclose(result.fitted_states[0], RHO, atol=0.02)
        assert result.guaranteed
        assert FORMS[make] in " ".join(result.assumptions)
        assert result.acceptance == (
            pytest.approx(0.75, abs=0.01) if make is postselected else None
        )


@pytest.mark.parametrize("make", FORMS)
def test_each_form_is_kept_whole_in_a_job_file(make, path):
    state = make(np.random.default_rng(1))
    plan = qfid.plan(state, qfid.Prepared(ghz(2), noisy_backend(0.001)), epsilon=0.3)
    plan.submit(path, seed=1)
    collected = qfid.collect(path, wait=True, backend=plan.sigma.backend)
    direct = plan.run(seed=1)
    assert holds(collected, fidelity(RHO, ghz_matrix(2)))
    for name in ("interval", "fidelity", "assumptions", "notices", "acceptance"):
        assert getattr(collected, name) == getattr(direct, name)


def test_a_short_calibration_widens_the_interval():
    long, short = (calibrated(np.random.default_rng(1), shots) for shots in (10**6, 300))
    widths = [np.ptp(qfid.estimate(state, SIGMA).interval) for state in (long, short)]
    assert widths[1] > 2 * widths[0]


def test_qubits_can_be_reordered_or_left_out():
    rng = np.random.default_rng(1)
    swapped = RHO[[0, 2, 1, 3]][:, [0, 2, 1, 3]]
    assert qfid.estimate(with_effects(rng), swapped, rho_system=[1, 0]).fidelity > 0.99
    assert (
        qfid.estimate(of_expectations(rng), RHO, rho_system=[1], sigma_system=[1]).fidelity > 0.999
    )
    with pytest.raises(qfid.InputError, match="none can be left out"):
        qfid.estimate(of_projectors(rng), [1, 0], rho_system=[0])


def test_a_wide_stabiliser_state_needs_two_bases():
    """A tenth of the shots have the other sign, so F² is 0.9."""
    bits = np.random.default_rng(1).integers(2, size=(4000, 60))
    bits[:2000, 1:] = bits[:2000, :1]
    bits[2000:, 0] = (bits[2000:, 1:].sum(axis=1) + (np.arange(2000) < 200)) % 2
    state = Measured.from_shots(bits, ["Z" * 60] * 2000 + ["X" * 60] * 2000)
    result = qfid.estimate(ghz(60), state)
    assert holds(result, 0.9**0.5)
    assert np.ptp(result.interval) < 0.05
    assert result.fitted_states is None


def shadow(vector, bases, shots, rng):
    qubits = len(vector).bit_length() - 1
    labels = ["".join(letters) for letters in rng.choice(list("XYZ"), size=(bases, qubits))]
    return [rng.multinomial(shots, abs(turn_of(b) @ vector) ** 2) for b in labels], labels


def test_uniformly_drawn_bases_serve_any_pure_target():
    rng = np.random.default_rng(1)
    target = reduce(np.kron, [random_statevector(2, seed=seed).data for seed in range(7)])
    rows, bases = shadow(target, 200, 5, rng)
    with pytest.raises(qfid.RefusedError, match="uniform="):
        qfid.estimate(Measured(rows, bases=bases), target)
    result = qfid.estimate(Measured(rows, bases=bases, uniform="settings"), target)
    assert holds(result, 1 - 1e-9)
    assert 1 - result.fidelity < 3 * result.standard_error + 1e-9
    assert "each setting of rho was drawn uniformly" in result.assumptions[-1]
    with pytest.raises(qfid.RefusedError, match="reference that is pure"):
        qfid.estimate(Measured(rows, bases=bases, uniform="settings"), np.eye(128) / 128)


def test_a_small_shadow_is_read_as_drawn_and_a_large_one_is_fitted():
    rng = np.random.default_rng(1)
    for shots, is_fitted in [(170, False), (180, True)]:
        bases = rng.integers(3, size=(shots, 2))
        bits = rng.integers(2, size=bases.shape) * (bases != 2)
        result = qfid.estimate(Measured.from_shots(bits, bases, uniform="shots"), [1, 0, 0, 0])
        assert holds(result, 1)
        assert (result.fitted_states is not None) == is_fitted
        assert ("drawn uniformly" in result.assumptions[-1]) != is_fitted


def test_all_the_bases_of_seven_qubits_need_no_matrix():
    rng = np.random.default_rng(1)
    bloch = np.array([0.6, 0, 0.8])
    bases = np.repeat(list(product(range(3), repeat=7)), 20, axis=0)
    bits = rng.random(bases.shape) < (1 - 0.9 * bloch[bases]) / 2
    target = reduce(np.kron, [[0.9**0.5, 0.1**0.5]] * 7)
    result = qfid.estimate(Measured.from_shots(bits, bases), target)
    assert holds(result, 0.95**3.5)
    assert np.ptp(result.interval) < 0.1
    assert result.fitted_states is None
