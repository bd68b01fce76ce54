import numpy as np
import pytest

from qfid.statistics.readout import Readout
from qfid.tomography.direct.bias import calibration_bias


def bound(width, shots, error=0.01, risk=0.01):
    readout = Readout(np.full((width, 2), error), (shots, shots))
    return calibration_bias(readout, sensitivity=1.0, risk=risk)


@pytest.mark.parametrize(("width", "shots"), [(1, 2000), (8, 4000), (50, 30_000)])
def test_the_bound_holds_at_half_confidence_for_a_product_state(width, shots):
    rng = np.random.default_rng(0)
    errors = np.column_stack([rng.uniform(0.02, 0.1, width), np.full(width, 0.001)])
    ratios = []
    for _ in range(300):
        readout = Readout(rng.binomial(shots, errors) / shots, (shots, shots))
        # The target and the state are |0…0⟩, so the mean score is a product over the qubits.
        signs = (1 - errors[:, 0]) * readout.scores[:, 0] + errors[:, 0] * readout.scores[:, 1]
        bias = np.prod((1 + signs) / 2) - 1
        ratios.append(abs(bias) / calibration_bias(readout, sensitivity=1.0, risk=0.5))
    assert np.mean(np.array(ratios) > 1) < 0.15
    assert max(ratios) > 0.8


def test_the_bound_grows_as_the_root_of_the_width():
    assert bound(100, 10**7) / bound(25, 10**7) == pytest.approx(2, abs=0.03)


def test_the_bound_has_each_term_of_the_proof():
    width, shots, error, risk = 30, 3000, 0.02, 0.01
    level = np.log(8 * (4 * width + 2) / risk)

    def deviation(chance):
        return np.sqrt(2 * chance * level / shots) + level / (3 * shots)

    def ceiling(frequency):
        chance = frequency
        for _ in range(100):
            chance = frequency + deviation(chance)
        return chance

    contrast = 1 - 2 * ceiling(error)
    tau = 2 * deviation(ceiling(error)) / contrast
    w = width * (tau / (1 - tau)) ** 2
    v = 2 * (ceiling(width * error) + width * ceiling(error) * (contrast**-2 - 1)) / shots
    levels = np.log([8 / risk, 8 / (3 * risk)])
    u = np.sqrt(2 * v * levels) + levels / (3 * contrast * shots)
    expected = np.exp(1.5 * u[0] + 3.5 * w) * (u[1] + w)
    assert bound(width, shots, error, risk) == pytest.approx(expected)


def test_a_calibration_without_errors_still_has_a_bias_and_a_tiny_one_bounds_nothing():
    assert bound(5, 1000, error=0) > 0.01
    assert bound(5, 10) == np.inf
    assert calibration_bias(Readout.exact(5), sensitivity=1.0, risk=0.01) == 0
