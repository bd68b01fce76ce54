"""A plan as plain JSON data, for job files."""

from dataclasses import fields
from typing import Any

from qiskit import QuantumCircuit

from qfid.backends.transpiling import steps
from qfid.compiler.wires import system_indices
from qfid.gates import gate_lists
from qfid.limits import MAX_QUBITS
from qfid.methods.design import Design
from qfid.methods.options import Options
from qfid.states import Copies, Oracle, State
from qfid.states.apparatus import DeviceState, sites_of
from qfid.states.measured import Measured, Recording
from qfid.states.state import Definition

_KINDS: dict[str, type[State]] = {"oracle": Oracle, "copies": Copies, "prepared": DeviceState}


def request(method: str, options: Options, design: Design) -> dict[str, Any]:
    """The options and degrees, as a result records them."""
    plain = {each.name: getattr(options, each.name) for each in fields(Options)}
    degrees = {name: each.degree for name, each in design.polynomials.items()}
    count = len(options.eigenstates or ()) or None
    return {"method": method, **plain, "eigenstates": count, "degrees": degrees}


def write(rho: State, sigma: State, method: str, options: Options, design: Design) -> Any:
    plain = request(method, options, design)
    rho_site, sigma_site = sites_of(rho, sigma)
    eigenstates = list(map(_write_state, options.eigenstates or ())) or None
    return {name: plain.pop(name) for name in ("method", "degrees")} | {
        "options": plain | {"eigenstates": eigenstates},
        "budget": dict(design.budget),
        "rho": _write_state(rho, rho_site),
        "sigma": _write_state(sigma, sigma_site),
        "design": design.stored(),
    }


def read(data: dict[str, Any]) -> tuple[State, State, str, Options, dict[str, Any] | None]:
    """The arguments of `Plan`."""
    eigenstates = list(map(_read_state, data["options"]["eigenstates"] or ())) or None
    options = Options(**data["options"] | {"eigenstates": eigenstates})
    rho, sigma = _read_state(data["rho"]), _read_state(data["sigma"])
    return rho, sigma, data["method"], options, data["design"]


def _write_state(state: State, site: int = 0) -> dict[str, Any]:
    if isinstance(state, Measured):
        own = {name: getattr(state, name) for name in ("counts", "readout_errors", "notices")}
        return {"access": "measured", **own}
    circuit = state.circuit
    return {
        "access": next(name for name, kind in _KINDS.items() if isinstance(state, kind)),
        **({"site": site} if isinstance(state, DeviceState) else {}),
        "qubits": circuit.num_qubits,
        "system": state.system,
        "spectrum": state.spectrum,
        "notices": state.notices,
        "round_off": state._definition.round_off,
        "gates": [gate_lists.write_gate(step.operation, on) for step, on in steps(circuit)],
    }


def _read_state(data: dict[str, Any]) -> State:
    if data["access"] == "measured":
        state = Measured(data["counts"], readout_errors=data["readout_errors"])
        recording = Recording(
            counts=state.counts, readout_errors=state.readout_errors, notices=tuple(data["notices"])
        )
        return Measured(recording)
    if not 0 < data["qubits"] <= MAX_QUBITS:
        raise ValueError(f"a state has {data['qubits']} qubits")
    circuit, kind = QuantumCircuit(data["qubits"]), _KINDS[data["access"]]
    for gate in data["gates"]:
        circuit.append(*gate_lists.read_gate(gate, circuit.num_qubits), copy=False)
    if kind is DeviceState:
        return DeviceState(
            circuit, data["system"], notices=data["notices"], device=int(data["site"])
        )
    system = system_indices(data["system"], circuit.num_qubits)
    # Reading a circuit tidies it, so the stored gates are taken exactly as they are.
    definition = Definition(
        system=tuple(system),
        purifier=tuple(sorted(set(range(circuit.num_qubits)) - set(system))),
        spectrum=data["spectrum"] and tuple(data["spectrum"]),
        notices=tuple(data["notices"]),
        circuit=circuit,
        round_off=float(data.get("round_off", 0)),
    )
    return kind(definition)
