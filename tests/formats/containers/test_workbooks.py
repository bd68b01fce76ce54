import datetime

import numpy as np
import pytest

from qfid import limits
from qfid.errors import InputError, RefusedError
from qfid.states import as_state
from tests.formats.containers.helpers import save_workbook
from tests.states.helpers import A, B

BOOKS = {
    "complex": {"Sheet1": A},
    "parts": {"Real part": A.real, "Imaginary part": A.imag},
    "notes": {"Notes": [["Taken on", datetime.date(2026, 3, 1)]], "Empty": [], "rho": A},
    "blocks": {
        "a": [["Run 3"], [], [None, 0.7, 0.2, None, 0, -0.1], [None, 0.2, 0.3, None, 0.1, 0]]
    },
    "pandas": {"a": [[None, 0, 1], [0, 0.7, "0.2-0.1i"], [1, "0.2+0.1i", 0.3]]},
    "remarks": {"a": [[0.7, "0.2-0.1i", "run 3, checked"], ["0.2+0.1i", 0.3]]},
    "pasted": {"a": [["0.7,0.2-0.1j"], ["0.2+0.1j,0.3"]]},
}


@pytest.mark.parametrize("sheets", BOOKS.values(), ids=BOOKS)
def test_forms(tmp_path, in_process, sheets):
    assert np.allclose(as_state(save_workbook(tmp_path / "a", sheets)).density_matrix(), A)


def test_a_sheet_is_picked_through_the_child(tmp_path):
    path = save_workbook(tmp_path / "a.xlsx", {"Run 1": B, "Run 2": A})
    assert np.allclose(as_state(f"{path}:Run 2").density_matrix(), A)


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"a": [[], [0.5, 0], ["=1-1", 0.5]]}, "in 'a': line 3"),
        ({"a": [[datetime.date(2026, 1, 2), 0], [0, 0.5]]}, "line 1: '2026-01-02'"),
        ({"a": [[0.5, "0.1x"], [0.1, 0.5]], "b": B}, "several entries"),
        ({"real": A.real, "imag": [["to do"]]}, "no numbers"),
    ],
)
def test_errors_name_the_cause(tmp_path, in_process, sheets, message):
    with pytest.raises(InputError, match=message):
        as_state(save_workbook(tmp_path / "a.xlsx", sheets))


@pytest.mark.parametrize(
    ("limit", "size"), [("MAX_FILE_BYTES", 12_000), ("MAX_TEXT_BYTES", 20), ("MAX_TEXT_FIELDS", 3)]
)
def test_limits(tmp_path, in_process, monkeypatch, limit, size):
    monkeypatch.setattr(limits, limit, size)
    with pytest.raises(RefusedError, match=r"unpacked|in the workbook"):
        as_state(save_workbook(tmp_path / "a.xlsx", {"a": A}))
