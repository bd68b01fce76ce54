"""A state on a device as plain JSON data, for job files.

Its "gates" are those of `gate_lists`, and three more: ["measure", [qubit], [bit]],
["if_else", [], [formula, gates, gates otherwise]], and for a provider's own gate
["native", qubits, [name, parameters, the gates that define it]].
"""

from collections.abc import Sequence
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import Gate

from qfid.compiler.wires import system_indices
from qfid.gates import gate_lists
from qfid.hardware.dynamic import checked_postselect, condition_of, formula_of
from qfid.hardware.instructions import steps
from qfid.limits import MAX_QUBITS
from qfid.states.apparatus import DeviceState


def write(state: DeviceState, *, site: int) -> dict[str, Any]:
    circuit = state.circuit
    return {
        "access": "prepared",
        "site": site,
        "qubits": circuit.num_qubits,
        "bits": circuit.num_clbits,
        "system": state.system,
        "postselect": list(state.postselect.items()),
        "notices": state.notices,
        "gates": _write_gates(circuit, range(circuit.num_qubits), range(circuit.num_clbits)),
    }


def read(data: dict[str, Any]) -> DeviceState:
    """The state that `write` wrote. Version 2 of the job file has no bits or post-selection."""
    width = data["qubits"]
    bits = data.get("bits", 0)
    if not (0 < width <= MAX_QUBITS and 0 <= bits <= MAX_QUBITS):
        raise ValueError(f"a state has {width} qubits and {bits} bits")
    circuit = QuantumCircuit(width, bits)
    _append_gates(data["gates"], circuit)
    return DeviceState(
        circuit,
        system_indices(data["system"], width),
        notices=data["notices"],
        device=int(data["site"]),
        postselect=checked_postselect(dict(data.get("postselect", ())), circuit),
    )


def _write_gates(circuit: QuantumCircuit, qubits: Sequence[int], bits: Sequence[int]) -> list[Any]:
    """The gates of a circuit or a block, whose own qubits and bits have these indices."""
    bit_places = dict(zip(circuit.clbits, bits, strict=True))
    gates = []
    for step, indices in steps(circuit):
        own_qubits = [qubits[index] for index in indices]
        own_bits = [bit_places[bit] for bit in step.clbits]
        operation = step.operation
        if step.name == "measure":
            gates.append(["measure", own_qubits, own_bits])
        elif step.name == "if_else":
            blocks = [_write_gates(block, own_qubits, own_bits) for block in operation.blocks]
            gates.append(["if_else", [], [formula_of(operation.condition, bit_places), *blocks]])
        elif isinstance(operation, Gate) and step.name not in gate_lists.STANDARD:
            angles = [float(angle) for angle in operation.params]
            definition = _write_gates(operation.definition, range(len(indices)), ())
            gates.append(["native", own_qubits, [step.name, angles, definition]])
        else:
            gates.append(gate_lists.write_gate(operation, own_qubits))
    return gates


def _append_gates(gates: list[Any], circuit: QuantumCircuit) -> None:
    for gate in gates:
        name, qubits, parameters = gate
        if name == "measure":
            circuit.measure(qubits, parameters)
        elif name == "if_else":
            formula, first_block, *other_blocks = parameters
            with circuit.if_test(condition_of(formula, circuit)) as otherwise:
                _append_gates(first_block, circuit)
            for block in other_blocks:
                with otherwise:
                    _append_gates(block, circuit)
        elif name == "native":
            own_name, angles, defining_gates = parameters
            native = Gate(own_name, len(qubits), angles)
            native.definition = QuantumCircuit(len(qubits))
            _append_gates(defining_gates, native.definition)
            circuit.append(native, qubits, copy=False)
        else:
            operation, own = gate_lists.read_gate(gate, circuit.num_qubits)
            circuit.append(operation, own, copy=False)
