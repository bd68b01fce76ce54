import json
from dataclasses import replace

import numpy as np
import pytest

import qfid
from tests.reference import fidelity
from tests.support import pair

RHO, SIGMA = pair()


@pytest.fixture(scope="module")
def result():
    return qfid.estimate(RHO, SIGMA, estimator="amplitude", min_eigenvalue=0.01, seed=1)


def test_derived_quantities_hold(result):
    truth = fidelity(RHO, SIGMA)
    distance = np.abs(np.linalg.eigvalsh(RHO - SIGMA)).sum() / 2
    assert result.squared == result.fidelity**2
    assert result.bures_distance == pytest.approx(np.sqrt(2 - 2 * result.fidelity))
    for value, (low, high) in [
        (truth**2, result.squared_interval),
        (np.sqrt(2 - 2 * truth), result.bures_interval),
        (distance, result.trace_distance_bounds),
    ]:
        assert low <= value <= high


def test_a_saved_result_loads_whole(result, tmp_path):
    result.save(tmp_path / "result.json")
    assert qfid.Result.load(tmp_path / "result.json") == result
    assert {"qfid", "qiskit"} <= result.versions.keys()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format": "other"}, "not a qfid result"),
        ({"format_version": 99}, "upgrade"),
        ({"resources": {}}, "incomplete"),
    ],
)
def test_a_foreign_file_is_named(result, tmp_path, change, cause):
    (tmp_path / "file").write_text(json.dumps(result.to_dict() | change))
    with pytest.raises(qfid.InputError, match=cause):
        qfid.Result.load(tmp_path / "file")


def test_the_summary_says_which_convention_and_rounds_outwards(result):
    text = str(replace(result, interval=(0.12349, 0.56781)))
    assert "root fidelity" in text
    assert "squared, as in Qiskit" in text
    assert "[0.1234, 0.5679]" in text


def test_text_stays_text_in_a_notebook(result):
    assert "&lt;script&gt;" in replace(result, assumptions=("<script>",))._repr_html_()
