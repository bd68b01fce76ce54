"""A request as plain JSON data, for job files."""

from typing import Any

from qiskit import QuantumCircuit

from qfid.compiler.wires import system_indices
from qfid.gates import gate_lists
from qfid.hardware.instructions import steps
from qfid.jobs import stored_device_state, stored_recording
from qfid.limits import MAX_QUBITS
from qfid.methods import METHODS
from qfid.methods.design import Storable
from qfid.methods.options import Options
from qfid.methods.request import Request
from qfid.states import Copies, Oracle, State
from qfid.states.apparatus import DeviceState, sites_of
from qfid.states.measured import Measured
from qfid.states.state import Definition

_IDEAL_KINDS = {"oracle": Oracle, "copies": Copies}


def write(request: Request) -> dict[str, Any]:
    options = request.summary()
    method = options.pop("method")
    degrees = options.pop("degrees")
    if request.options.eigenstates:
        options["eigenstates"] = [_write_state(state) for state in request.options.eigenstates]
    rho, sigma = request.states
    rho_site, sigma_site = sites_of(rho, sigma)
    design = request.design
    return {
        "method": method,
        "choice_notices": request.choice_notices,
        "degrees": degrees,
        "options": options,
        "budget": dict(design.budget),
        "rho": _write_state(rho, site=rho_site),
        "sigma": _write_state(sigma, site=sigma_site),
        "design": design.stored() if isinstance(design, Storable) else None,
    }


def read(data: dict[str, Any]) -> Request:
    options = dict(data["options"])
    if options["eigenstates"]:
        options["eigenstates"] = [_read_state(state) for state in options["eigenstates"]]
    return Request(
        rho=_read_state(data["rho"]),
        sigma=_read_state(data["sigma"]),
        method=METHODS[data["method"]],
        options=Options(**options),
        stored_design=data["design"],
        choice_notices=tuple(data["choice_notices"]),
    )


def _write_state(state: State, *, site: int = 0) -> dict[str, Any]:
    if isinstance(state, Measured):
        return {"access": "measured", **stored_recording.write(state._recording)}
    if isinstance(state, DeviceState):
        return stored_device_state.write(state, site=site)
    circuit = state.circuit
    data = {
        "qubits": circuit.num_qubits,
        "system": state.system,
        "spectrum": state.spectrum,
        "notices": state.notices,
        "round_off": state._definition.round_off,
        "gates": [gate_lists.write_gate(step.operation, on) for step, on in steps(circuit)],
    }
    return {"access": "oracle" if isinstance(state, Oracle) else "copies", **data}


def _read_state(data: dict[str, Any]) -> State:
    if data["access"] == "measured":
        return Measured(stored_recording.read(data))
    if data["access"] == "prepared":
        return stored_device_state.read(data)
    circuit = _read_circuit(data)
    system = tuple(system_indices(data["system"], circuit.num_qubits))
    # Reading a user's circuit tidies it, so the stored gates are taken exactly as they are.
    definition = Definition(
        system=system,
        purifier=tuple(sorted(set(range(circuit.num_qubits)) - set(system))),
        spectrum=tuple(data["spectrum"]) if data["spectrum"] else None,
        notices=tuple(data["notices"]),
        circuit=circuit,
        round_off=float(data.get("round_off", 0)),
    )
    return _IDEAL_KINDS[data["access"]](definition)


def _read_circuit(data: dict[str, Any]) -> QuantumCircuit:
    if not 0 < data["qubits"] <= MAX_QUBITS:
        raise ValueError(f"a state has {data['qubits']} qubits")
    circuit = QuantumCircuit(data["qubits"])
    for gate in data["gates"]:
        operation, qubits = gate_lists.read_gate(gate, circuit.num_qubits)
        circuit.append(operation, qubits, copy=False)
    return circuit
