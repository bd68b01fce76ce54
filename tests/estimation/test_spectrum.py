import pytest

import qfid
from tests.reference import random_density


def hidden(spectrum, kind=qfid.Oracle):
    """As a circuit, so that nothing can be read from the matrix."""
    state = qfid.Oracle.from_matrix(random_density(2, len(spectrum), 1, spectrum))
    return kind(state.circuit, system=state.system)


def assert_holds(found, spectrum, epsilon):
    for (low, high), value in zip(found.intervals, spectrum, strict=True):
        assert low <= value <= high <= low + 2 * epsilon


@pytest.mark.parametrize(("kind", "used"), [(qfid.Oracle, "walk"), (qfid.Copies, "exponentiation")])
def test_finds_the_eigenvalues_the_cheaper_way(kind, used):
    found = qfid.sample_spectrum(hidden([0.7, 0.3], kind), gap=0.35, epsilon=0.08, seed=1)
    assert_holds(found, [0.7, 0.3], 0.08)
    assert (found.evolution, found.missed_weight) == (used, 0)
    assert bool(found.resources.copies) == (kind is qfid.Copies)
    assert "promised" in str(found)


def test_exponentiation_from_an_oracle_costs_more():
    rho = random_density(1, 2, 2, [0.75, 0.25])
    walk = qfid.sample_spectrum(rho, seed=1)
    other = qfid.sample_spectrum(rho, evolution="exponentiation", seed=1)
    assert_holds(other, [0.75, 0.25], 0.05)
    assert walk.resources.oracle_calls < other.resources.oracle_calls
    assert walk == qfid.sample_spectrum(rho, seed=1)


def test_an_eigenvalue_too_small_to_find_is_accounted_for():
    found = qfid.sample_spectrum(hidden([1 - 1e-6, 1e-6]), gap=0.9, seed=1)
    assert_holds(found, [1 - 1e-6], 0.05)
    assert 1e-6 <= found.missed_weight <= 0.05


def test_a_threshold_ignores_a_degenerate_tail():
    rho = random_density(2, 4, 1, [0.85, 0.05, 0.05, 0.05])
    assert_holds(qfid.sample_spectrum(rho, threshold=0.5, epsilon=0.1, seed=1), [0.85], 0.1)


def test_a_degenerate_circuit_is_noticed():
    with pytest.raises(qfid.InputError, match=r"came up in .* degenerate"):
        qfid.sample_spectrum(hidden([0.5, 0.5]), gap=0.4, seed=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs gap"),
        ({"gap": 2}, "gap must"),
        ({"gap": 0.3, "evolution": "trotter"}, "evolution"),
        ({"gap": 0.3, "evolution": "walk", "access": "copies"}, "Oracle"),
        ({"gap": 0.3, "seed": -1}, "seed"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(qfid.InputError, match=message):
        qfid.sample_spectrum(hidden([0.7, 0.3]), **options)


def test_too_fine_is_refused():
    with pytest.raises(qfid.RefusedError, match="bits"):
        qfid.sample_spectrum(hidden([0.7, 0.3]), gap=0.3, epsilon=1e-8)
