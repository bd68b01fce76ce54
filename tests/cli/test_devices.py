import json
import subprocess
import sys

import numpy as np
import pytest

import qfid
from qfid.cli import main
from tests.service import NAME
from tests.support import pair

PLAN = ["rho.npy", "sigma.npy", "--epsilon", "0.1", "--max-degree", "7", "--seed", "1"]


@pytest.fixture(autouse=True)
def _states(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, matrix in zip(("rho", "sigma"), pair(1), strict=True):
        np.save(name, matrix)


def test_another_process_collects_what_estimate_gives(capsys):
    assert main(["estimate", *PLAN, "--backend", "fake_manila", "--json"]) == 0
    printed = capsys.readouterr()
    assert "expected signal" in printed.err
    assert "no guarantee" in printed.err
    assert main(["submit", *PLAN, "--backend", "fake_manila"]) == 0
    command = [sys.executable, "-m", "qfid", "collect", "--json"]
    collected = subprocess.run(command, capture_output=True, text=True, check=True)
    assert json.loads(collected.stdout) == json.loads(printed.out)


def test_exit_statuses(service, capsys):
    submit = ["submit", *PLAN, "--backend", NAME, "--no-twirling", "-o", "job.json"]
    assert main([*submit, "--dry-run"]) == 0
    assert "QPU time" in capsys.readouterr().out
    assert not service.jobs
    assert [main(submit), main(submit)] == [0, 2]
    capsys.readouterr()
    assert main(["collect", "job.json", "--json"]) == 3
    assert json.loads(capsys.readouterr().out)["jobs"] == {"job-0": "queued"}
    service.jobs[0].end("Failed")
    assert main(["collect", "job.json"]) == 1
    assert main(["collect", "job.json", "-o", "job.json"]) == 2
    assert main(["collect", "job.json", "--retry", "--wait", "-o", "result.json"]) == 0
    assert qfid.Result.load("result.json") == qfid.collect("job.json")
    assert main(["collect", "missing.json"]) == 2


def test_a_summary_has_the_notices_in_python_and_the_command_prints_them_once(capsys, tmp_path):
    counts = tmp_path / "counts.json"
    counts.write_text(json.dumps({basis: {"0": 500} for basis in "XYZ"}))
    summary = str(qfid.estimate(counts, "sigma.npy"))
    assert main(["estimate", str(counts), "sigma.npy"]) == 0
    printed = capsys.readouterr()
    for notice in ("qubit 0 is rightmost", "fit no single state"):
        assert [each.count(notice) for each in (summary, printed.err, printed.out)] == [1, 1, 0]


def test_slips_with_counts_say_what_to_write(capsys, tmp_path):
    with pytest.raises(qfid.InputError, match="must name the Pauli basis"):
        qfid.estimate({"0": 12, "1": 9}, "sigma.npy")
    (tmp_path / "shares.json").write_text('{"Z": {"0": 0.25, "1": 0.75}}')
    assert main(["estimate", "shares.json", "sigma.npy"]) == 2
    assert "--shots-per-basis" in capsys.readouterr().err
    with pytest.raises(SystemExit):
        main(["estimate", "shares.json", "sigma.npy", "--rho-readout", "2%"])
    assert "expected chances such as 0.02" in capsys.readouterr().err
