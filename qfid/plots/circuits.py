"""Circuits drawn as named blocks."""

from collections.abc import Iterator
from importlib.util import find_spec
from itertools import islice

from matplotlib.figure import Figure
from qiskit.circuit import Instruction, QuantumCircuit

from qfid import checks
from qfid.errors import InputError
from qfid.estimation.plan import Plan
from qfid.gates import BlockEncoding, Experiment
from qfid.gates.composite import Composite, Part, Qubits

_MAX_BLOCKS = 11
_MAX_QUBITS = 40
_SHORT = 5


def circuit(subject: Plan | Experiment | BlockEncoding | Instruction, *, levels: int = 0) -> Figure:
    """A plan's first circuit, or a gate, as its named blocks. A long one is cut short.

    Blocks that are made of a few other blocks are opened, `levels` deep.
    """
    if find_spec("pylatexenc") is None:
        raise InputError('drawing circuits needs pylatexenc: run pip install ".[plot]" in a clone')
    source = _as_circuit(subject)
    if source.num_qubits > _MAX_QUBITS:
        raise InputError(f"{source.num_qubits} qubits are too many to draw; try smaller states")
    blocks = (
        block
        for step in source
        for block in _opened(
            step.operation, tuple(source.find_bit(q).index for q in step.qubits), levels
        )
        if block[0].name != "measure"
    )
    drawn = QuantumCircuit(source.num_qubits, source.num_clbits)
    for operation, qubits in islice(blocks, _MAX_BLOCKS):
        if isinstance(operation, Composite):  # spaces keep the name clear of the qubits' numbers
            operation = Instruction("block", len(qubits), 0, [], label=f"   {operation.label} ")
        drawn.append(operation, qubits)
    left_out = sum(1 for _ in blocks)
    if left_out:
        drawn.barrier(label=f"{left_out} more")
    for step in source.get_instructions("measure"):
        drawn.measure(source.find_bit(step.qubits[0]).index, source.find_bit(step.clbits[0]).index)
    figure: Figure = drawn.draw("mpl", fold=-1, idle_wires=True, scale=0.6)
    return figure


def _as_circuit(subject: Plan | Experiment | BlockEncoding | Instruction) -> QuantumCircuit:
    checks.instance("the subject", subject, Plan, Experiment, BlockEncoding, Instruction)
    if isinstance(subject, Plan):
        return subject.circuits(blocks=True)[0]
    if isinstance(subject, Experiment):
        return subject.circuit(blocks=True)
    gate = subject.gate() if isinstance(subject, BlockEncoding) else subject
    return gate.definition


def _opened(operation: Instruction, qubits: Qubits, levels: int) -> Iterator[Part]:
    if (
        levels
        and isinstance(operation, Composite)
        and operation.times == 1
        and len(operation.parts) <= _SHORT
        and any(
            isinstance(part, Composite) and part.label != "zero_flag" for part, _ in operation.parts
        )
    ):
        for part, own in operation.parts:
            yield from _opened(part, tuple(qubits[index] for index in own), levels - 1)
    else:
        yield operation, qubits
