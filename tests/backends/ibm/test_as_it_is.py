"""What is posted for a `Prepared` state begins with its circuit, or else nothing is posted."""

import math

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit_aer import AerSimulator

import qfid
from qfid.hardware.instructions import qubits_used, steps
from tests.backends.noisy import ghz, state_made
from tests.service import NAME, PLAIN, Device, overlap_plan

OUTAGES = {
    "coupler": lambda device: device.shut_coupler((1, 2), (2, 1)),
    "one direction": lambda device: device.shut_coupler((1, 2)),
    "qubit": lambda device: device.shut_qubit(2),
}


def gates(circuit):
    return [
        (step.name, qubits, *step.params, getattr(step.operation, "unit", None))
        for step, qubits in steps(circuit)
    ]


def posted_preparations(service):
    """The gates before the last barrier of each circuit that has one, as the service reads them."""
    found = []
    for job in service.jobs:
        for circuit in job.circuits:
            barriers = [place for place, step in enumerate(circuit) if step.name == "barrier"]
            if barriers:
                found.append(gates(circuit)[: barriers[-1]])
    assert found
    return found


def assert_posted_as_it_is(service, made):
    assert all(each == gates(made.circuit) for each in posted_preparations(service))


@pytest.fixture
def ring(service):
    """A device on which qubits 1 and 2 are also joined the long way round."""
    device = service.devices[NAME] = Device(NAME)
    device.close_ring()
    return device


@pytest.mark.parametrize("outage", OUTAGES)
def test_an_outage_before_the_run_is_refused_unpaid(service, ring, outage):
    made = qfid.Prepared(ghz(2), service.backend(), qubits=[1, 2])
    OUTAGES[outage](ring)
    with pytest.raises(qfid.RefusedError, match="as it is or not at all"):
        qfid.estimate(made, ghz(2), seed=1)
    assert not service.jobs


@pytest.mark.parametrize("resumed", [False, True])
@pytest.mark.parametrize("outage", OUTAGES)
def test_an_outage_between_rounds_ends_the_run_with_what_it_has(
    service, ring, path, outage, resumed
):
    def wait():
        service.finish()
        OUTAGES[outage](ring)

    made = qfid.Prepared(ghz(2), NAME, qubits=[1, 2])
    plan = qfid.plan(made, np.diag([0.5, 0.1, 0.1, 0.3]), epsilon=0.02)
    service.on_wait = wait
    if resumed:  # `collect` shares nothing with `submit` but the file
        plan.submit(path, seed=1)
        wait()
        result = qfid.collect(path, wait=True)
    else:
        result = plan.run(seed=1)
    assert len(service.jobs) == 1
    assert_posted_as_it_is(service, made)
    assert result.interval[0] <= math.sqrt(0.4) <= result.interval[1]
    assert "as it is or not at all" in "".join(result.notices)


def test_an_outage_elsewhere_changes_no_round(service, ring, path):
    made = qfid.Prepared(ghz(2), NAME, qubits=[1, 2])
    qfid.plan(made, np.diag([0.5, 0.1, 0.1, 0.3]), epsilon=0.05).submit(path, seed=1)
    ring.shut_qubit(4)
    qfid.collect(path, wait=True)
    assert len(service.jobs) > 1
    assert_posted_as_it_is(service, made)


def test_a_qubit_out_of_service_is_avoided_or_named(service):
    service.devices[NAME].shut_qubit(4)
    with pytest.raises(qfid.RefusedError, match="qubit 4 of ibm_mock is out of service"):
        qfid.Prepared(ghz(2), NAME, qubits=[3, 4])
    assert 4 not in qubits_used(qfid.Prepared(ghz(3), NAME).circuit)
    idle = QuantumCircuit(4)
    idle.h(0)
    assert sorted(qfid.Prepared(idle, NAME).system) == [0, 1, 2, 3]
    assert 4 not in overlap_plan().preview(NAME).qubits


def test_a_broken_coupler_is_avoided(service, ring):
    ring.spoil([1, 2], 1)
    for qubits in (None, [1, 2]):
        circuit = ghz(5 if qubits is None else 2)
        made = qfid.Prepared(circuit, NAME, qubits=qubits)
        assert {1, 2} not in [set(each) for _, each in steps(made.circuit)]
        assert np.allclose(state_made(made, AerSimulator()), qfid.Copies(circuit).density_matrix())
        assert "broken" not in str(made.notices)
    assert "routed through qubits [0, 3, 4]" in str(made.notices)


def test_a_broken_coupler_that_cannot_be_avoided_is_noticed(service):
    ready = transpile(ghz(2), service.backend(), initial_layout=[1, 2])
    service.devices[NAME].spoil([1, 2], 1)
    for circuit in (ghz(5), ready):
        assert "uses coupler 1–2, which" in str(qfid.Prepared(circuit, NAME).notices)


@pytest.mark.parametrize("native", [False, True])
@pytest.mark.parametrize(("length", "unit"), [(20, "us"), (1, "us"), (5e-5, "s"), (1001, "dt")])
def test_a_delay_keeps_its_length_on_the_wire(service, path, native, length, unit):
    circuit = QuantumCircuit(1)
    if native:
        circuit.x(0)
    else:
        circuit.prepare_state([0.6, 0.8j])
    circuit.delay(length, 0, unit=unit)
    backend = service.backend()
    made = qfid.Prepared(circuit, backend)
    qfid.plan(made, [0, 1]).submit(path, seed=1)
    assert_posted_as_it_is(service, made)
    name, _, posted, posted_unit = posted_preparations(service)[0][-1]
    seconds = length * {"us": 1e-6, "s": 1, "dt": backend.dt}[unit]
    assert (name, posted_unit, posted % 16) == ("delay", "dt", 0)
    assert posted == pytest.approx(seconds / backend.dt, abs=8)


@pytest.mark.parametrize("angle", [-0.7, 0.7, 2.5])
@pytest.mark.parametrize("broken", [False, True])
def test_rzz_is_posted_only_with_angles_that_the_device_takes(service, path, angle, broken):
    service.devices[NAME].add_fractional_gates()
    if broken:
        service.devices[NAME].spoil([3, 4], 1)
    circuit = QuantumCircuit(2)
    circuit.sx([0, 1])
    circuit.rzz(angle, 0, 1)
    made = qfid.Prepared(circuit, service.backend(use_fractional_gates=True))
    qfid.plan(made, circuit).submit(path, seed=1)
    assert_posted_as_it_is(service, made)
    (posted,) = [each[2] for each in posted_preparations(service)[0] if each[0] == "rzz"]
    assert 0 <= posted <= math.pi / 2
    assert np.allclose(state_made(made, AerSimulator()), qfid.Copies(circuit).density_matrix())


def test_fractional_gates_may_be_left_open_on_any_device(service):
    plan = overlap_plan()
    result = plan.run(service.backend(use_fractional_gates=None), **PLAIN)
    assert result.fidelity == pytest.approx(qfid.exact_fidelity(plan.rho, plan.sigma), abs=0.03)
