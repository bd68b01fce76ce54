"""Circuits drawn as named blocks."""

from collections.abc import Iterator, Mapping, Sequence
from importlib.util import find_spec
from typing import TypeAlias

from matplotlib.figure import Figure
from qiskit.circuit import ClassicalRegister, Instruction, QuantumCircuit, QuantumRegister, Qubit

from qfid import checks
from qfid.errors import InputError
from qfid.estimation.plan import Plan
from qfid.gates import BlockEncoding, Experiment
from qfid.gates.composite import Composite, Part, Qubits
from qfid.plots import blocks, wires

Subject: TypeAlias = Plan | Experiment | BlockEncoding | Instruction

_MAX_QUBITS = 40
_SHORT = 5
_PLUMBING = ("zero_flag", "and_ladder")  # not worth opening a block for
_FIRST, _LAST = 5, 5
_KEY_LINE = 0.2  # inches


def circuit(subject: Subject, *, levels: int = 0) -> Figure:
    """A plan's first circuit, or a gate, as its named blocks, with a key that explains them.

    Each wire is named after its role. A long circuit shows its first and its last blocks. Blocks
    that are made of a few other blocks are opened, `levels` deep.
    """
    if find_spec("pylatexenc") is None:
        raise InputError('drawing circuits needs pylatexenc: run pip install ".[plot]" in a clone')
    source = _as_circuit(subject)
    if source.num_qubits > _MAX_QUBITS:
        raise InputError(f"{source.num_qubits} qubits are too many to draw; try smaller states")
    steps = [
        (step.operation, tuple(source.find_bit(q).index for q in step.qubits)) for step in source
    ]
    measured = [qubits[0] for operation, qubits in steps if operation.name == "measure"]
    parts = [step for step in steps if step[0].name != "measure"]
    drawn = _named_wires(_roles(subject, parts, source.num_qubits), source.num_qubits)

    shown = [block for part in parts for block in _opened(*part, levels)]
    key = blocks.key(operation for operation, _ in shown)
    if len(shown) > _FIRST + _LAST + 2:
        hidden = [operation for operation, _ in shown[_FIRST:-_LAST]]
        gap = Instruction("gap", source.num_qubits, 0, [], label=f"{len(hidden):,} more")
        shown[_FIRST:-_LAST] = [(gap, tuple(range(source.num_qubits)))]
        key[gap.label] = "not drawn: " + blocks.tally(hidden)
    colours = {}
    for operation, qubits in shown:
        if fill := _fill(operation):
            label = f"    {blocks.name(operation)} "  # spaces keep it clear of the qubits' numbers
            colours[label] = (fill, "#000000")
            operation = Instruction(label, len(qubits), 0, [], label=label)
        drawn.append(operation, qubits)
    if measured:
        drawn.add_register(ClassicalRegister(len(measured), "outcome"))
        drawn.measure(measured, drawn.clbits)
    style = {"displaycolor": colours}
    figure: Figure = drawn.draw("mpl", fold=-1, idle_wires=True, scale=0.65, style=style)
    _add_key(figure, key)
    return figure


def _as_circuit(subject: Subject) -> QuantumCircuit:
    checks.instance("the subject", subject, Plan, Experiment, BlockEncoding, Instruction)
    if isinstance(subject, Plan):
        if not (circuits := subject.circuits(blocks=True)):
            raise InputError("this plan has no circuit to draw: its counts are already in hand")
        return circuits[0]
    if isinstance(subject, Experiment):
        return subject.circuit(blocks=True)
    gate = subject.gate() if isinstance(subject, BlockEncoding) else subject
    return gate.definition


def _roles(subject: Subject, parts: Sequence[Part], width: int) -> wires.Roles:
    if isinstance(subject, BlockEncoding):
        return wires.of_block(subject)
    size = subject.rho.num_qubits if isinstance(subject, Plan) else None
    return wires.of_parts(parts, width, size)


def _named_wires(roles: wires.Roles, width: int) -> QuantumCircuit:
    qubits = [Qubit() for _ in range(width)]
    drawn = QuantumCircuit(qubits)
    for role, places in roles.items():
        if places:
            drawn.add_register(QuantumRegister(name=role, bits=[qubits[each] for each in places]))
    return drawn


def _fill(operation: Instruction) -> str | None:
    """Preparations are yellow and other blocks grey. Standard gates keep Qiskit's colours."""
    if isinstance(operation, Composite):
        return "#ffe9a8" if operation.counts_as else "#d9dee8"
    return "#f7f7f7" if operation.name == "gap" else None


def _add_key(figure: Figure, key: Mapping[str, str]) -> None:
    """Extend the figure downwards. The circuit keeps its size, to which its letters are fitted."""
    (axes,) = figure.axes
    width, height = axes.get_position().size * figure.get_size_inches()
    below, indent = _KEY_LINE * (len(key) + 0.5), 0.3 + 0.085 * max(map(len, key), default=0)
    needed = indent + 0.2 + 0.07 * max(map(len, key.values()), default=0)
    figure.set_size_inches(max(width, needed), height + below)
    across, up = figure.get_size_inches()
    axes.set_position((0, below / up, width / across, height / up))
    for line, (name, meaning) in enumerate(key.items(), start=1):
        level = (below - line * _KEY_LINE) / up
        figure.text(indent / across, level, name, size=9, ha="right", weight="bold")
        figure.text((indent + 0.1) / across, level, meaning, size=9)


def _opened(operation: Instruction, qubits: Qubits, levels: int) -> Iterator[Part]:
    if (
        levels
        and isinstance(operation, Composite)
        and operation.times == 1
        and len(operation.parts) <= _SHORT
        and any(
            isinstance(part, Composite) and not part.label.startswith(_PLUMBING)
            for part, _ in operation.parts
        )
    ):
        for part, own in operation.parts:
            yield from _opened(part, tuple(qubits[index] for index in own), levels - 1)
    else:
        yield operation, qubits
