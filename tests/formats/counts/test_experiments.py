import json

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel
from qiskit_experiments.framework import BatchExperiment, ExperimentEncoder, ParallelExperiment
from qiskit_experiments.library import MitigatedStateTomography, ProcessTomography, StateTomography
from qiskit_experiments.library.tomography.basis import LocalMeasurementBasis

from qfid.errors import InputError
from qfid.formats.recordings import is_counts, read_counts
from qfid.states import Measured, as_state, exact_fidelity
from qfid.states.measured import share_shots

# Qubit 0 is |1⟩ and qubit 1 is |+i⟩. The spare bit shifts the tomography's own.
CIRCUIT = QuantumCircuit(2, 1)
CIRCUIT.x(0)
CIRCUIT.h(1)
CIRCUIT.s(1)


@pytest.fixture
def run(write):
    def run(experiment, analysis=None):
        data = experiment.run(AerSimulator(seed_simulator=1), shots=50, analysis=analysis)
        text = json.dumps(data.block_for_results(), cls=ExperimentEncoder)
        return data, write(text, "run.json")

    return run


def test_a_run_its_records_and_its_json_agree(run):
    data, path = run(StateTomography(CIRCUIT), "default")
    counts = read_counts(data).counts
    assert is_counts(data)
    assert len(counts) == 9
    assert counts["YZ"] == {"01": 50}
    assert read_counts(path).counts == read_counts(data.data()).counts == counts
    assert exact_fidelity(f"{path}:state", CIRCUIT) > 0.9
    with pytest.raises(InputError, match="leave bit_order"):
        read_counts(data, bit_order="left-to-right")


def test_measured_qubits_keep_their_order(run):
    data, _ = run(StateTomography(CIRCUIT, measurement_indices=[1, 0], basis_indices=[[2, 0]]))
    assert read_counts(data).counts == {"ZY": {"10": 50}}


@pytest.mark.parametrize("measured", [None, [1, 0], [1]])
def test_a_mitigated_run_brings_its_calibration(write, measured):
    noise = NoiseModel()
    noise.add_readout_error([[0.7, 0.3], [0, 1]], [1])
    qubits = measured or [0, 1]
    experiment = MitigatedStateTomography(
        CIRCUIT, measurement_indices=measured, basis_indices=[[0] * len(qubits)]
    )
    backend = AerSimulator(noise_model=noise, seed_simulator=1)
    data = experiment.run(backend, shots=500, analysis=None).block_for_results()
    expected = [(0.3 if qubit == 1 else 0, 0) for qubit in qubits]
    for source in (data, write(json.dumps(data, cls=ExperimentEncoder), "run.json")):
        assert np.allclose(Measured(source).readout_errors, expected, atol=0.06)
        assert Measured(source, readout_errors=0.1).readout_errors[0] == (0.1, 0.1)
    # The records alone do not say which of the calibrated qubits were measured.
    bare = Measured(data.data())
    assert bare.readout_errors is None
    assert "skipped 2 other circuits" in " ".join(bare.notices)
    assert "unless you give readout_errors" in " ".join(bare.notices)


def test_other_experiments_are_refused(run):
    circuit, tilt = QuantumCircuit(1), QuantumCircuit(1)
    tilt.ry(0.3, 0)
    tilted = LocalMeasurementBasis("PauliMeasurementBasis", [tilt])
    for experiment, message in [
        (StateTomography(circuit, measurement_basis=tilted), "only Pauli bases"),
        (ProcessTomography(circuit, basis_indices=[([0], [0])]), "process tomography"),
        (BatchExperiment([StateTomography(circuit), StateTomography(tilt)]), "where={.experiment"),
    ]:
        for source in run(experiment):
            with pytest.raises(InputError, match=message):
                read_counts(source)


def test_a_part_of_a_parallel_run_is_chosen(run):
    parts = [
        StateTomography(CIRCUIT, physical_qubits=[0, 1]),
        StateTomography(CIRCUIT, physical_qubits=[2, 3], measurement_indices=[1, 0]),
    ]
    for source in run(ParallelExperiment(parts)):
        with pytest.raises(InputError, match=r"where=\{'experiment': '0'\}"):
            Measured(source)
        first = Measured(source, where={"experiment": 0})
        second = Measured(source, where={"experiment": 1})
        assert first.counts["YZ"] == {"01": 50}
        assert second.counts["ZY"] == {"10": 50}
        assert share_shots(first, second)


def test_the_parts_of_a_batch_have_their_own_shots(run):
    data, _ = run(BatchExperiment([StateTomography(CIRCUIT), StateTomography(QuantumCircuit(2))]))
    first, second = (Measured(data, where={"experiment": index}) for index in (0, 1))
    assert not share_shots(first, second)


def test_a_part_with_its_own_basis_is_refused(run):
    rotations = [QuantumCircuit(1) for _ in range(3)]
    rotations[0].ry(0.1, 0)
    rotations[1].h(0)
    rotations[2].sx(0)
    tilted = LocalMeasurementBasis("tilted", rotations)
    parts = [
        StateTomography(CIRCUIT, physical_qubits=[0, 1]),
        StateTomography(CIRCUIT, physical_qubits=[2, 3], measurement_basis=tilted),
    ]
    data, _ = run(ParallelExperiment(parts, flatten_results=False), "default")
    child = Measured(data.child_data(0))
    chosen = Measured(data, where={"experiment": 0})
    assert child.counts == chosen.counts
    assert share_shots(as_state(child, system=[0]), as_state(chosen, system=[1]))
    with pytest.raises(InputError, match="only Pauli bases"):
        Measured(data.child_data(1))
    with pytest.raises(InputError, match="only Pauli bases"):
        Measured(data, where={"experiment": 1})
