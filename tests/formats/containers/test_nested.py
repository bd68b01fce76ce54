import json

import numpy as np
import pytest

from qfid.errors import InputError
from qfid.states import as_state, exact_fidelity
from tests.states.helpers import A

PARTS = {"real": A.real.tolist(), "imag": A.imag.tolist()}


@pytest.mark.parametrize("name", ["state.json", "state"])
@pytest.mark.parametrize(
    "document",
    [
        [[0.7, "0.2-0.1j"], ["0.2 + 0.1i", "3/10"]],
        np.stack([A.real, A.imag], axis=-1).tolist(),
        [[{"re": entry.real, "im": entry.imag} for entry in row] for row in A],
        PARTS,
        {"name": "run 3", "dims": [2, 2], "rho": PARTS},
        [[0.7, 0, 0.2, -0.1], [0.2, 0.1, 0.3, 0]],
    ],
)
def test_forms(write, document, name):
    assert np.allclose(as_state(write(json.dumps(document, indent=1), name)).density_matrix(), A)


def test_real_matrices_and_vectors_of_pairs(write):
    assert as_state(write("[[0.7, 0], [0, 0.3]]", "a.json")).spectrum == pytest.approx((0.7, 0.3))
    path = write("[[0.6, 0], [0, 0], [0, 0], [0, 0.8]]", "b.json")
    assert exact_fidelity(path, [0.6, 0, 0, 0.8j]) == pytest.approx(1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[[1, 0],\n [0, 0]", "not valid JSON.*line 2"),
        ("[[1, 0], [0]]", "differ in length"),
        ("[[1, null], [0, 0]]", "null is not a number"),
        ("[[true, 0], [0, 0]]", "true is not a number"),
        ("[[NaN, 0], [0, 0]]", "NaN"),
        ('{"real": [1, 0], "real": [0, 1]}', "same key twice"),
        ('{"real": [1, 0], "imag": [0]}', "same shape"),
        ('{"imag": [1, 0]}', "no real part"),
        ('{"rho": [1, 0], "sigma": [0, 1]}', r"pick '.*state.json:rho' or '.*state.json:sigma'"),
        ("[" * 50 + "]" * 50, "nested too deeply"),
        pytest.param("[" * 100_000, "not valid JSON", id="unclosed"),
    ],
)
def test_errors_name_the_cause(write, text, message):
    with pytest.raises(InputError, match=message):
        as_state(write(text, "state.json"))
