import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3, qpy
from qiskit_aer import AerSimulator
from qiskit_aer.noise import depolarizing_error

import qfid
from qfid.cli import main
from qfid.gates.qasm import to_qasm
from tests.reference import circuit_probabilities, fidelity
from tests.support import first_experiment, fused, pair

CIRCUITS = Path(__file__).parents[2] / "circuits"
EXAMPLES = [CIRCUITS / "rho.qasm", CIRCUITS / "sigma.qasm"]
RHO, SIGMA = pair(qubits=1, spectrum=[0.7, 0.3])


@pytest.fixture
def files(tmp_path):
    np.save(tmp_path / "rho.npy", RHO)
    np.savetxt(tmp_path / "sigma.csv", SIGMA, delimiter=",")
    return [tmp_path / "rho.npy", tmp_path / "sigma.csv"]


@pytest.fixture
def run(capsys):
    def command(*words, status=0):
        assert main(list(map(str, words))) == status
        return capsys.readouterr()

    return command


def test_estimate_prints_saves_and_plots(run, files, tmp_path):
    saved, figure = tmp_path / "result.json", tmp_path / "figure.png"
    out = run("estimate", *files, "--json", "--seed", 1, "-o", saved, "--plot", figure).out
    result = qfid.Result.load(saved)
    assert result.interval[0] <= fidelity(RHO, SIGMA) <= result.interval[1]
    assert json.loads(out) == json.loads(saved.read_text())
    assert json.loads(out)["squared"] == result.squared
    assert figure.read_bytes().startswith(b"\x89PNG")
    assert run("estimate", *files, "--seed", 1).out == f"{result}\n"


def test_plan_and_compare(run, files):
    flags = [
        "--method",
        "block-encoding",
        "--min-eigenvalue",
        "0.2,0.25",
        "--epsilon",
        0.2,
        "--json",
    ]
    shown = json.loads(run("plan", *files, *flags).out)
    assert "the non-zero eigenvalues of sigma are at least 0.25 (promised)" in shown["assumptions"]
    assert (
        json.loads(run("plan", *files, *flags, "--compare").out)["block-encoding"]
        == shown["resources"]
    )
    table = run("plan", *EXAMPLES, "--system", "0-1", "--compare").out
    assert all(
        word in table for word in ("uhlmann", "block-encoding", "~ extrapolated", "overlap:")
    )


def test_each_state_names_its_own_qubits_and_a_bare_circuit_is_said_to_be_pure(run):
    bell = CIRCUITS / "bell.qasm"
    out, err = run("exact", bell, EXAMPLES[1], "--sigma-system", "1,0", "--json")
    expected = qfid.exact_fidelity(bell, qfid.states.as_state(EXAMPLES[1], system=[1, 0]))
    assert json.loads(out) == {"fidelity": expected, "squared": expected**2}
    assert "rho:" in err
    assert "pure" in err


def test_a_repair_must_be_asked_for_and_is_reported(run, tmp_path):
    np.savetxt(bad := tmp_path / "bad.txt", np.diag([0.62, 0.41, 0, -0.03]))
    np.save(zero := tmp_path / "zero.npy", [1, 0, 0, 0])
    assert "--repair" in run("exact", bad, zero, status=2).err
    out, err = run("exact", bad, zero, "--repair")
    assert "0.777817" in out
    assert err.count("repaired") == 1


@pytest.mark.parametrize("suffix", [".qasm", ".qpy"])
@pytest.mark.parametrize("method", ["uhlmann", "block-encoding"])
def test_an_exported_circuit_gives_the_same_outcomes(run, files, tmp_path, suffix, method):
    path = tmp_path / f"circuit{suffix}"
    run("export", *files, "--method", method, "--epsilon", 0.25, "-o", path)
    with path.open("rb") as file:
        circuit = qpy.load(file)[0] if suffix == ".qpy" else qasm3.load(path)
    plan = qfid.plan(*files, method=method, epsilon=0.25)
    np.testing.assert_allclose(
        circuit_probabilities(circuit), fused(first_experiment(plan)), atol=1e-9
    )


def test_loops_and_resets_export_and_run_as_they_are(run, files):
    assert "for " in run("export", *files, "--access", "copies", "--epsilon", 0.3).out
    copies = qfid.Copies.from_matrix(RHO)
    block = qfid.gates.block_encode_copies(copies, error=0.01, diamond_error=0.2)
    test = qfid.gates.hadamard_test(copies, block)
    simulator = AerSimulator(method="density_matrix", seed_simulator=1)
    counts = simulator.run(qasm3.loads(to_qasm(test.circuit())), shots=1500).result().get_counts()
    assert counts["0"] / 1500 == pytest.approx(fused(test)[0], abs=0.04)


def test_tiny_angles_survive_export():
    circuit = QuantumCircuit(1, metadata={"shots": 1})
    circuit.rz(1e-11, 0)
    assert qasm3.loads(to_qasm(circuit)).data[0].params == [1e-11]


def test_a_noise_channel_cannot_be_written_as_openqasm():
    circuit = QuantumCircuit(1)
    circuit.append(depolarizing_error(0.1, 1), [0])
    with pytest.raises(qfid.InputError, match="QPY"):
        to_qasm(qfid.plan(qfid.Copies(circuit), [1, 0]).circuits()[0])


def test_demo_shows_two_methods_whose_intervals_hold(run):
    shown = json.loads(run("demo", "--json").out)
    assert [each["method"] for each in shown["results"]] == ["block-encoding", "uhlmann"]
    assert all(
        each["interval"][0] <= shown["exact"] <= each["interval"][1] for each in shown["results"]
    )


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--epsilon", "2"], "epsilon must be"),
        (["--access", "copies", "--estimator", "amplitude"], "copies do not allow"),
        (["--epsilon", "0.00001", "--method", "uhlmann"], "refused"),
        (["--output", "no/such/folder.json"], "folder does not exist"),
        (["--plot", "figure.bmp"], ".png"),
    ],
)
def test_bad_input_exits_with_two_and_names_the_cause(run, files, flags, cause):
    out, err = run("estimate", *files, *flags, status=2)
    assert (out, cause in err) == ("", True)


def test_ctrl_c_stops_without_a_traceback(run, files, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("qfid.backends.simulator.vector.evolve", interrupt)
    assert run("estimate", *files, status=130).err.endswith("qfid: interrupted\n")


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "qfid", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "estimate" in done.stdout
    assert "numpy" not in done.stderr


def test_an_output_never_replaces_an_input(run, files, tmp_path):
    oracle = tmp_path / "oracle.qasm"
    oracle.write_text(program := EXAMPLES[0].read_text())
    assert "replace an input" in run("estimate", *files, "-o", files[0], status=2).err
    assert "replace an input" in run("export", oracle, oracle, "-o", oracle, status=2).err
    assert oracle.read_text() == program
    np.testing.assert_array_equal(np.load(files[0]), RHO)
