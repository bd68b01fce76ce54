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
"""Qiskit's standard operations that need no classical bit, by name."""

_HASHED_PRECISION = 1e6  # angles are hashed to six decimals, on which all machines agree


def write_gate(operation: Instruction, qubits: Sequence[int]) -> list[Any]:
    """A gate as the list [name, qubits, parameters].

    A channel's parameters are its matrices, with entries [real, imaginary].
    """
    if operation.name == "kraus":
        matrices = np.array(operation.params, dtype=complex)
        parameters = np.stack([matrices.real, matrices.imag], axis=-1).tolist()
    elif operation.name == "delay":
        parameters = [operation.duration, operation.unit]
    else:
        parameters = [float(angle) for angle in operation.params]
    return [operation.name, list(qubits), parameters]


def read_gate(data: Sequence[Any], width: int, blocks: Sequence[Composite] = ()) -> Part:
    """A gate on some of `width` qubits. A number in place of the name refers to one of `blocks`."""
    name, qubits, parameters = data
    if isinstance(name, int):
        operation = blocks[name]
    else:
        operation = _named_operation(name, len(qubits), parameters)
    valid_qubits = {qubit for qubit in qubits if isinstance(qubit, int) and 0 <= qubit < width}
    if not operation.num_qubits == len(qubits) == len(valid_qubits):
        raise ValueError(f"a {operation.name} gate does not fit qubits {qubits}")
    return operation, tuple(qubits)


def _named_operation(name: str, num_qubits: int, parameters: Sequence[Any]) -> Instruction:
    """The operation that `write_gate` wrote with this name and these parameters."""
    if name == "kraus":
        matrices = np.array(parameters) @ [1, 1j]
        return Instruction("kraus", num_qubits, num_clbits=0, params=list(matrices))
    if name == "barrier":
        return Barrier(num_qubits)
    if name == "delay":
        return Delay(*parameters)
    if name == "mcx":
        return MCXGate(num_qubits - 1)
    if not all(math.isfinite(angle) for angle in parameters):
        raise ValueError(f"a {name} gate has an angle that is not finite")
    return STANDARD[name].base_class(*parameters)


def write_blocks(operation: Composite) -> list[dict[str, Any]]:
    """A composite as a list of blocks: each shared one once, after those that it uses.

    The last block is `operation` itself.
    """
    blocks: list[dict[str, Any]] = []
    indices: dict[Composite, int] = {}

    def index_of(block: Composite) -> int:
        if block not in indices:
            blocks.append(describe(block))
            indices[block] = len(blocks) - 1
        return indices[block]

    def describe(block: Composite) -> dict[str, Any]:
        if block.inverse_of:
            return {"inverse_of": index_of(block.inverse_of)}
        return {
            "name": block.label,
            "qubits": block.num_qubits,
            "times": block.times,
            "counts_as": block.counts_as,
            "scratch": list(block.scratch),
            "gates": [write_part(part, qubits) for part, qubits in block.parts],
        }

    def write_part(part: Instruction, qubits: Sequence[int]) -> list[Any]:
        if isinstance(part, Composite):
            return [index_of(part), list(qubits), []]
        if part.name in STANDARD or part.name in ("mcx", "kraus"):
            return write_gate(part, qubits)
        return write_part(_from_definition(part), qubits)

    index_of(operation)
    return blocks


def _from_definition(operation: Instruction) -> Composite:
    """A custom operation as a composite of the steps that define it."""
    definition = operation.definition
    parts = []
    for step in definition:
        qubits = [definition.find_bit(qubit).index for qubit in step.qubits]
        parts.append((step.operation, qubits))
    return compose(operation.name, operation.num_qubits, parts)


def read_blocks(data: Sequence[dict[str, Any]]) -> Composite:
    """The composite that `write_blocks` wrote."""
    blocks: list[Composite] = []
    for block in data:
        blocks.append(_read_block(block, earlier=blocks))
    return blocks[-1]


def _read_block(block: dict[str, Any], *, earlier: Sequence[Composite]) -> Composite:
    if "inverse_of" in block:
        original = earlier[block["inverse_of"]]
        if not isinstance(original, CompositeGate):
            raise ValueError("a channel has no inverse")
        return original.inverse()
    if not isinstance(block["times"], int) or block["times"] < 1:
        raise ValueError("a block must be repeated a whole number of times")
    parts = [read_gate(gate, block["qubits"], earlier) for gate in block["gates"]]
    return compose(
        block["name"],
        block["qubits"],
        parts,
        times=block["times"],
        counts_as=block["counts_as"],
        scratch=tuple(block["scratch"]),
    )


def fingerprint(experiment: Experiment, *, hashed: bool) -> dict[str, Any]:
    """The experiment's bits and calls, and if `hashed`, a hash of all its gates."""
    counts = census(experiment.operation)
    marks: dict[str, Any] = {
        "bits": len(experiment.measured),
        "calls": counts["oracle_calls"] + counts["copies"],
    }
    if hashed:
        marks["sha256"] = _hash(experiment)
    return marks


def _hash(experiment: Experiment) -> str:
    """A hash of the gates and the measured qubits. Job files hold it, so it must never change."""

    def rounded(number: str) -> int:
        return round(float(number) * _HASHED_PRECISION)

    exact_text = json.dumps([write_blocks(experiment.operation), experiment.measured])
    rounded_text = json.dumps(json.loads(exact_text, parse_float=rounded))
    return hashlib.sha256(rounded_text.encode()).hexdigest()
