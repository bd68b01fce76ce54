import numpy as np
import pytest
from numpy.polynomial import chebyshev

from qfid import InputError, RefusedError
from qfid.polynomials import phases, sign, solve_phases


def bounded_series(degree, seed=0):
    coefficients = np.random.default_rng(seed).normal(size=degree + 1)
    coefficients[1 - degree % 2 :: 2] = 0
    return 0.9 * coefficients / np.abs(coefficients).sum()


@pytest.mark.parametrize("solver", ["pyqsp", "nlft"])
@pytest.mark.parametrize("degree", range(9))
def test_phases_give_the_polynomial_at_every_degree_modulo_four(degree, solver, capsys):
    coefficients, x = bounded_series(degree), 0.37
    solved = solve_phases(coefficients, solver=solver)
    reflection = np.array([[x, np.sqrt(1 - x**2)], [np.sqrt(1 - x**2), -x]])
    unitary = reflection if degree else np.eye(2)
    for angle in solved.between:
        unitary = reflection @ np.diag(np.exp([1j * angle, -1j * angle])) @ unitary
    value = (np.exp(1j * solved.overall) * unitary[0, 0]).real
    assert value == pytest.approx(chebyshev.chebval(x, coefficients), abs=1e-10)
    assert capsys.readouterr().out == ""


def test_a_deep_polynomial_that_nearly_touches_one_goes_to_nlft(monkeypatch):
    monkeypatch.setattr(phases, "_pyqsp", None)
    p, x = sign(601), np.linspace(-1, 1, 777)
    np.testing.assert_allclose(solve_phases(p.coefficients).response(x).real, p(x), atol=1e-10)


def test_unconverged_phases_are_refused(monkeypatch):
    solve = phases._pyqsp
    monkeypatch.setattr(phases, "_pyqsp", lambda target: solve(target) + 1e-7)
    with pytest.raises(RefusedError, match="pyqsp missed"):
        solve_phases(bounded_series(5, seed=99))


@pytest.mark.parametrize(
    ("coefficients", "cause"),
    [
        ([0.1, 0.5], "odd or even"),
        ([0, 1.2], "< 1"),
        ([0, np.nan], "< 1"),
        ([], "coefficients"),
        ([0, 0.5j], "real"),
    ],
)
def test_impossible_polynomials_are_named(coefficients, cause):
    with pytest.raises(InputError, match=cause):
        solve_phases(coefficients)
