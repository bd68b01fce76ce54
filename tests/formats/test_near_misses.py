"""Files that look like another form, or that another program writes in its own way."""

import json

import numpy as np
import pytest

from qfid import InputError
from qfid.states import as_state
from tests.reference import random_density


@pytest.fixture
def read(tmp_path):
    def state(text):
        (tmp_path / "state.txt").write_text(text)
        return as_state(tmp_path / "state.txt")

    return state


@pytest.mark.parametrize(
    "text", [",0.6,0.8,0", "NA,0.6,0.8,0", "n/a\n0.6\n0.8\n0", "#N/A\n0.6\n0.8\n0"]
)
def test_a_lost_first_amplitude_does_not_shift_the_others(read, text):
    with pytest.raises(InputError, match=r"line 1.*(missing amplitude|not a finite number)"):
        read(text)


@pytest.mark.parametrize("qubits", [1, 2])
def test_json_with_a_real_and_an_imaginary_matrix(read, qubits):
    rho = random_density(qubits, 2, seed=1)
    state = read(json.dumps([rho.real.tolist(), rho.imag.tolist()]))
    np.testing.assert_allclose(state.density_matrix(), rho, atol=1e-12)


def test_a_wide_matlab_printout_with_a_common_factor(read):
    rho, lines = random_density(2, 3, seed=1), ["rho =", "", "   1.0e-01 *"]
    for title, columns in (("Columns 1 through 3", slice(3)), ("Column 4", slice(3, 4))):
        lines += ["", f"  {title}", ""]
        for row in 10 * rho[:, columns]:
            lines.append(
                "".join(
                    f"  {z.real: .12f} {'+-'[int(z.imag < 0)]} {abs(z.imag):.12f}i" for z in row
                )
            )
    np.testing.assert_allclose(read("\n".join(lines)).density_matrix(), rho, atol=1e-10)
    with pytest.raises(InputError, match="whole printout"):
        read("\n".join(lines[:-1]))


def test_physical_qubits_are_said_to_be_so(read):
    assert "a device's" in read('OPENQASM 3.0;\ninclude "stdgates.inc";\nx $1;').notices[0]
