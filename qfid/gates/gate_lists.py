"""Operations as plain JSON data. Reading it back makes standard gates, and executes nothing."""

import hashlib
import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit.circuit import Barrier, Delay, Instruction
from qiskit.circuit.library import MCXGate, get_standard_gate_name_mapping

from qfid.gates.composite import Composite, CompositeGate, Part, compose
from qfid.gates.experiment import Experiment
from qfid.gates.flatten import census

STANDARD = {
    name: gate for name, gate in get_standard_gate_name_mapping().items() if not gate.num_clbits
}


def write_gate(operation: Instruction, qubits: Sequence[int]) -> list[Any]:
    """[name, qubits, parameters]. Those of a channel are its matrices, with [re, im] entries."""
    if operation.name == "kraus":
        matrices = np.array(operation.params, dtype=complex)
        return ["kraus", list(qubits), np.stack([matrices.real, matrices.imag], -1).tolist()]
    if operation.name == "delay":
        return ["delay", list(qubits), [operation.duration, operation.unit]]
    return [operation.name, list(qubits), list(map(float, operation.params))]


def read_gate(data: Sequence[Any], width: int, blocks: Sequence[Composite] = ()) -> Part:
    """A gate on some of `width` qubits. A number in place of the name refers to one of `blocks`."""
    name, qubits, parameters = data
    if isinstance(name, int):
        operation = blocks[name]
    elif name == "kraus":
        operation = Instruction("kraus", len(qubits), 0, list(np.array(parameters) @ [1, 1j]))
    elif name == "barrier":
        operation = Barrier(len(qubits))
    elif name == "delay":
        operation = Delay(*parameters)
    elif name == "mcx":
        operation = MCXGate(len(qubits) - 1)
    elif all(map(math.isfinite, parameters)):
        operation = STANDARD[name].base_class(*parameters)
    else:
        raise ValueError(f"a {name} gate has an angle that is not finite")
    inside = {qubit for qubit in qubits if isinstance(qubit, int) and 0 <= qubit < width}
    if not operation.num_qubits == len(qubits) == len(inside):
        raise ValueError(f"a {operation.name} gate does not fit qubits {qubits}")
    return operation, tuple(qubits)


def write_blocks(operation: Composite) -> list[dict[str, Any]]:
    """Each shared composite once, after those that it uses. The last is `operation`."""
    blocks: list[dict[str, Any]] = []
    places: dict[Composite, int] = {}

    def place(block: Composite) -> int:
        if block not in places:
            blocks.append(describe(block))
            places[block] = len(blocks) - 1
        return places[block]

    def describe(block: Composite) -> dict[str, Any]:
        if block.inverse_of:
            return {"inverse_of": place(block.inverse_of)}
        return {
            "name": block.label,
            "qubits": block.num_qubits,
            "times": block.times,
            "counts_as": block.counts_as,
            "scratch": list(block.scratch),
            "gates": [use(part, qubits) for part, qubits in block.parts],
        }

    def use(part: Instruction, qubits: Sequence[int]) -> list[Any]:
        if isinstance(part, Composite):
            return [place(part), list(qubits), []]
        if part.name in (*STANDARD, "mcx", "kraus"):
            return write_gate(part, qubits)
        body = part.definition
        inner = [(step.operation, [body.find_bit(q).index for q in step.qubits]) for step in body]
        return use(compose(part.name, part.num_qubits, inner), qubits)

    place(operation)
    return blocks


def read_blocks(data: Sequence[dict[str, Any]]) -> Composite:
    blocks: list[Composite] = []
    for block in data:
        if "inverse_of" in block:
            original = blocks[block["inverse_of"]]
            if not isinstance(original, CompositeGate):
                raise ValueError("a channel has no inverse")
            blocks.append(original.inverse())
            continue
        if not isinstance(block["times"], int) or block["times"] < 1:
            raise ValueError("a block must be repeated a whole number of times")
        parts = [read_gate(gate, block["qubits"], blocks) for gate in block["gates"]]
        extras = {"times": block["times"], "counts_as": block["counts_as"]}
        scratch = tuple(block["scratch"])
        blocks.append(compose(block["name"], block["qubits"], parts, scratch=scratch, **extras))
    return blocks[-1]


def fingerprint(experiment: Experiment, *, hashed: bool) -> dict[str, Any]:
    """The experiment's bits and calls, and if `hashed`, a hash of all its gates."""
    held = census(experiment.operation)
    marks = {"bits": len(experiment.measured), "calls": held["oracle_calls"] + held["copies"]}
    if not hashed:
        return dict(marks)
    text = json.dumps([write_blocks(experiment.operation), experiment.measured])
    rounded = json.loads(text, parse_float=lambda number: round(float(number) * 1e6))
    return marks | {"sha256": hashlib.sha256(json.dumps(rounded).encode()).hexdigest()}
