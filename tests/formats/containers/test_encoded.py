import json
import sys

import numpy as np
import pytest
from qiskit.quantum_info import Choi, DensityMatrix, Statevector
from qiskit_experiments.framework import ExperimentEncoder

from qfid import limits
from qfid.errors import InputError, RefusedError
from qfid.states import as_state, exact_fidelity
from tests.states.helpers import A, B


@pytest.fixture
def encode(write):
    return lambda value: write(json.dumps(value, cls=ExperimentEncoder), "a.json")


@pytest.mark.parametrize(
    "value", [DensityMatrix(A), A, A.tolist(), {"state": DensityMatrix(A), "eigvals": np.eye(2)[0]}]
)
def test_forms(encode, value):
    assert np.allclose(as_state(encode(value)).density_matrix(), A)


def test_a_list_of_states(encode):
    path = encode([DensityMatrix(B), Statevector([0.6, 0.8j])])
    assert exact_fidelity(f"{path}:[1]", [0.6, 0.8j]) == pytest.approx(1)


def test_dimensions_are_kept(encode):
    small, large = Statevector.from_int(3, (2, 3)), Statevector.from_int(4, (3, 3))
    assert exact_fidelity(encode(small), large) == pytest.approx(1)


def test_a_channel_is_no_state(encode):
    with pytest.raises(InputError, match="Qiskit's Choi"):
        as_state(encode(Choi(np.eye(4) / 4)))


def test_nothing_is_imported(write, tmp_path, monkeypatch):
    (tmp_path / "tripwire.py").write_text("class State: pass")
    monkeypatch.syspath_prepend(tmp_path)
    kind = {"__type__": "type", "__value__": {"name": "State", "module": "tripwire"}}
    document = {"__type__": "object", "__value__": {"class": kind, "settings": {"data": [0, 1]}}}
    assert as_state(write(json.dumps(document))).spectrum == (1,)
    assert "tripwire" not in sys.modules


def test_arrays_share_the_limit_on_unpacking(encode, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 10_000)
    with pytest.raises(RefusedError, match="once unpacked"):
        as_state(encode([np.zeros(1000)] * 2))
