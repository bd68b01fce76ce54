"""A plan as plain JSON data, for job files."""

from dataclasses import fields
from typing import Any

from qiskit import QuantumCircuit

from qfid.backends.transpiling import steps
from qfid.gates import gate_lists
from qfid.limits import MAX_QUBITS
from qfid.methods.design import Design
from qfid.methods.options import Options
from qfid.states import Copies, Oracle, State
from qfid.states.apparatus import Measured, Pinned

_KINDS: dict[str, type[State]] = {"oracle": Oracle, "copies": Copies, "prepared": Pinned}


def request(method: str, options: Options, design: Design) -> dict[str, Any]:
    """The options and degrees, as a result records them."""
    plain = {each.name: getattr(options, each.name) for each in fields(Options)}
    degrees = {name: each.degree for name, each in design.polynomials.items()}
    count = len(options.eigenstates or ()) or None
    return {"method": method, **plain, "eigenstates": count, "degrees": degrees}


def write(rho: State, sigma: State, method: str, options: Options, design: Design) -> Any:
    plain = request(method, options, design)
    eigenstates = list(map(_write_state, options.eigenstates or ())) or None
    return {name: plain.pop(name) for name in ("method", "degrees")} | {
        "options": plain | {"eigenstates": eigenstates},
        "budget": dict(design.budget),
        "rho": _write_state(rho),
        "sigma": _write_state(sigma),
        "design": design.stored(),
    }


def read(data: dict[str, Any]) -> tuple[State, State, str, Options, dict[str, Any] | None]:
    """The arguments of `Plan`."""
    eigenstates = list(map(_read_state, data["options"]["eigenstates"] or ())) or None
    options = Options(**data["options"] | {"eigenstates": eigenstates})
    rho, sigma = _read_state(data["rho"]), _read_state(data["sigma"])
    return rho, sigma, data["method"], options, data["design"]


def _write_state(state: State) -> dict[str, Any]:
    if isinstance(state, Measured):
        own = {name: getattr(state, name) for name in ("counts", "readout_errors", "notices")}
        return {"access": "measured", **own}
    circuit = state.circuit
    return {
        "access": next(name for name, kind in _KINDS.items() if isinstance(state, kind)),
        **({"site": state._site} if isinstance(state, Pinned) else {}),
        "qubits": circuit.num_qubits,
        "system": state.system,
        "spectrum": state.spectrum,
        "notices": state.notices,
        "round_off": state._round_off,
        "gates": [gate_lists.write_gate(step.operation, on) for step, on in steps(circuit)],
    }


def _read_state(data: dict[str, Any]) -> State:
    if data["access"] == "measured":
        state = Measured(data["counts"], readout_errors=data["readout_errors"])
        return state._recast(Measured, notices=tuple(data["notices"]))
    if not 0 < data["qubits"] <= MAX_QUBITS:
        raise ValueError(f"a state has {data['qubits']} qubits")
    circuit, kind = QuantumCircuit(data["qubits"]), _KINDS[data["access"]]
    for gate in data["gates"]:
        circuit.append(*gate_lists.read_gate(gate, circuit.num_qubits), copy=False)
    if kind is Pinned:
        pinned = Pinned._of(circuit, data["system"], data["notices"])
        return pinned._recast(Pinned, _site=int(data["site"]))
    # Reading a circuit tidies it, so the stored gates are put back exactly as they were.
    return kind(circuit, data["system"])._recast(
        kind,
        system=tuple(data["system"]),
        purifier=tuple(sorted(set(range(circuit.num_qubits)) - set(data["system"]))),
        spectrum=data["spectrum"] and tuple(data["spectrum"]),
        notices=tuple(data["notices"]),
        _circuit=circuit,
        _round_off=float(data.get("round_off", 0)),
    )
