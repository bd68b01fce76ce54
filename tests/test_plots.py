import numpy as np
import pytest

import qfid
from qfid import plots
from tests.support import bare, pair

RHO, SIGMA = pair(qubits=1, spectrum=[0.7, 0.3])


@pytest.mark.parametrize("access", ["oracle", "copies"])
def test_drawn_errors_stay_under_the_drawn_bounds(access):
    plan = qfid.plan(bare(RHO), bare(SIGMA), method="block-encoding", epsilon=0.2, access=access)
    figure = plots.polynomials(plan)
    for axes in figure.axes[4:]:
        error, bound = (np.abs(line.get_ydata()).max() for line in axes.lines)
        assert 0.9 * bound - 1e-6 <= error <= bound + 1e-6
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_the_budget_adds_up_to_epsilon():
    (axes,) = plots.error_budget(qfid.plan(RHO, SIGMA)).axes
    assert sum(bar.get_width() for bar in axes.patches) == pytest.approx(0.05)


def test_costs_rise_as_epsilon_falls():
    (axes,) = plots.costs(bare(RHO), bare(SIGMA), epsilons=[0.2, 0.1]).axes
    assert len(axes.lines) == 5
    assert all(np.diff(line.get_ydata()) > 0 for line in axes.lines)


def test_results_are_drawn_where_they_lie():
    result = qfid.estimate(RHO, SIGMA, method="spectral", epsilon=0.15, seed=1)
    assert (
        tuple(bar.get_height() for bar in plots.spectrum(result).axes[0].patches)
        == result.eigenvalues
    )
    assert plots.convergence([result]).axes[0].lines[0].get_ydata()[0] == result.fidelity


def test_circuits_are_drawn_as_named_blocks():
    plan = qfid.plan(RHO, SIGMA, method="block-encoding", epsilon=0.3)
    labels = {text.get_text().strip() for text in plots.circuit(plan, levels=2).axes[0].texts}
    assert {"U_rho", "polar_of_Q", "sqrt_sigma"} <= labels


def test_what_cannot_be_drawn_is_named():
    plan = qfid.plan([1, 0], SIGMA)
    with pytest.raises(qfid.InputError, match="no polynomial"):
        plots.polynomials(plan)
    with pytest.raises(qfid.InputError, match="no spectrum"):
        plots.spectrum(plan.run(seed=1))


def test_a_summary_shows_the_interval_large_and_both_fitted_states():
    plan = qfid.plan(RHO, SIGMA, method="measurement", epsilon=0.001)
    result = plan.run(seed=1)
    top, *panels, _ = plots.summary(plan, result).axes
    assert np.ptp(top.get_xlim()) < 3 * np.ptp(result.interval)
    drawn = np.array([axes.images[0].get_array() for axes in panels])
    assert np.allclose(drawn[::2] + 1j * drawn[1::2], [RHO, SIGMA], atol=0.01)
