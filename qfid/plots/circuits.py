"""Circuits drawn as named blocks."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib.util import find_spec
from typing import TypeAlias

from matplotlib.figure import Figure
from qiskit.circuit import ClassicalRegister, Instruction, QuantumCircuit, QuantumRegister, Qubit

from qfid import checks
from qfid.errors import InputError
from qfid.estimation.plan import Plan
from qfid.gates import BlockEncoding, Experiment
from qfid.gates.composite import Composite, Part
from qfid.plots import labels

Subject: TypeAlias = Plan | Experiment | BlockEncoding | Instruction

_MAX_QUBITS = 40
_MAX_PARTS_TO_OPEN = 5
_PLUMBING = ("zero_flag", "and_ladder")  # These are not worth opening a block for.
_OPEN_BY_DEFAULT = ("A", "ratio")  # They hide the three factors of the paper's circuit.
_BLOCKS_AT_EACH_END = 5
_MAX_BLOCKS = 12

_PREPARATION_FILL = "#ffe9a8"
_BLOCK_FILL = "#d9dee8"
_GAP_FILL = "#f7f7f7"
_INK = "#000000"

# The key's layout, in inches. The widths of letters are rough means at its font size.
_KEY_FONT_SIZE = 9
_KEY_LINE_HEIGHT = 0.2
_KEY_LEFT_MARGIN = 0.3
_KEY_COLUMN_GAP = 0.1
_BOLD_LETTER_WIDTH = 0.085
_LETTER_WIDTH = 0.07


def circuit(subject: Subject, *, levels: int | None = None) -> Figure:
    """A plan's first circuit, or a gate, as its named blocks, with a key that explains them.

    Each wire is named after its role. A long circuit shows its first and its last blocks. Blocks
    that are made of a few other blocks are opened, `levels` deep. By default, only the
    block-encoding method's operator is opened, into its three factors.
    """
    if find_spec("pylatexenc") is None:
        raise InputError('drawing circuits needs pylatexenc: run pip install ".[plot]" in a clone')
    source = _as_circuit(subject)
    width = source.num_qubits
    if width > _MAX_QUBITS:
        raise InputError(f"{width} qubits are too many to draw; try smaller states")
    parts, measured = _parts_and_measured_wires(source)
    roles = _roles(subject, parts, width=width)

    shown = list(_opened(parts, levels=levels))
    key = labels.block_key(operation for operation, _ in shown)
    if len(shown) > _MAX_BLOCKS:
        middle = slice(_BLOCKS_AT_EACH_END, -_BLOCKS_AT_EACH_END)
        hidden = [operation for operation, _ in shown[middle]]
        gap = _box("gap", width=width, label=f"{len(hidden):,} more")
        shown[middle] = [(gap, tuple(range(width)))]
        key[gap.label] = "not drawn: " + labels.count_by_name(hidden)
    key |= labels.glossary(key, roles)

    figure = _draw(_named_wires(roles, width=width), shown, measured)
    _add_key(figure, key)
    return figure


def _as_circuit(subject: Subject) -> QuantumCircuit:
    checks.instance("the subject", subject, Plan, Experiment, BlockEncoding, Instruction)
    if isinstance(subject, Plan):
        circuits = subject.circuits(blocks=True)
        if not circuits:
            raise InputError("this plan has no circuit to draw: its counts are already in hand")
        return circuits[0]
    if isinstance(subject, Experiment):
        return subject.circuit(blocks=True)
    if isinstance(subject, BlockEncoding):
        return subject.gate().definition
    return subject.definition


def _parts_and_measured_wires(source: QuantumCircuit) -> tuple[list[Part], list[int]]:
    parts = []
    measured: list[int] = []
    for instruction in source:
        wires = tuple(source.find_bit(qubit).index for qubit in instruction.qubits)
        if instruction.operation.name == "measure":
            measured.extend(wires)
        else:
            parts.append((instruction.operation, wires))
    return parts, measured


def _roles(subject: Subject, parts: Sequence[Part], *, width: int) -> labels.WireRoles:
    if isinstance(subject, BlockEncoding):
        return labels.roles_of_encoding(subject)
    system_size = subject.rho.num_qubits if isinstance(subject, Plan) else None
    return labels.roles_of_parts(parts, width=width, system_size=system_size)


def _opened(parts: Iterable[Part], *, levels: int | None) -> Iterator[Part]:
    """These parts, with each block that is worth opening replaced by its own, `levels` deep."""
    for operation, wires in parts:
        if levels is None and operation.label in _OPEN_BY_DEFAULT:
            yield from _opened(labels.parts_on(operation, wires), levels=None)
        elif levels and _is_worth_opening(operation):
            yield from _opened(labels.parts_on(operation, wires), levels=levels - 1)
        else:
            yield operation, wires


def _is_worth_opening(operation: Instruction) -> bool:
    """Whether an operation is a short block that has named blocks inside."""
    if not isinstance(operation, Composite):
        return False
    if operation.times != 1 or len(operation.parts) > _MAX_PARTS_TO_OPEN:
        return False
    blocks = [part for part, _ in operation.parts if isinstance(part, Composite)]
    return any(not block.label.startswith(_PLUMBING) for block in blocks)


def _named_wires(roles: labels.WireRoles, *, width: int) -> QuantumCircuit:
    """An empty circuit with a register for each role."""
    qubits = [Qubit() for _ in range(width)]
    empty = QuantumCircuit(qubits)
    for role, wires in roles.items():
        if wires:
            members = [qubits[wire] for wire in wires]
            empty.add_register(QuantumRegister(name=role, bits=members))
    return empty


def _draw(canvas: QuantumCircuit, parts: Sequence[Part], measured: Sequence[int]) -> Figure:
    """Put the parts and the measurements into an empty circuit, and draw it."""
    colours = {}
    for operation, wires in parts:
        fill = _fill(operation)
        if fill is None:
            canvas.append(operation, wires)
            continue
        # The spaces keep the name clear of the qubits' numbers.
        label = f"    {labels.block_name(operation)} "
        colours[label] = (fill, _INK)
        canvas.append(_box(label, width=len(wires), label=label), wires)
    if measured:
        canvas.add_register(ClassicalRegister(len(measured), name="outcome"))
        canvas.measure(measured, canvas.clbits)
    style = {"displaycolor": colours}
    figure: Figure = canvas.draw("mpl", fold=-1, idle_wires=True, scale=0.65, style=style)
    return figure


def _box(name: str, *, width: int, label: str) -> Instruction:
    """An instruction that is only there to be drawn."""
    return Instruction(name, num_qubits=width, num_clbits=0, params=[], label=label)


def _fill(operation: Instruction) -> str | None:
    """The colour of an operation's box. It is None for standard gates, which keep Qiskit's."""
    if isinstance(operation, Composite):
        return _PREPARATION_FILL if operation.counts_as else _BLOCK_FILL
    if operation.name == "gap":
        return _GAP_FILL
    return None


def _add_key(figure: Figure, key: Mapping[str, str]) -> None:
    """Write the key below the circuit.

    The figure grows, and the circuit keeps its size, to which its letters are fitted.
    """
    (axes,) = figure.axes
    circuit_width, circuit_height = axes.get_position().size * figure.get_size_inches()
    names_end = _KEY_LEFT_MARGIN + _BOLD_LETTER_WIDTH * _longest(key.keys())
    meanings_start = names_end + _KEY_COLUMN_GAP
    key_width = names_end + 2 * _KEY_COLUMN_GAP + _LETTER_WIDTH * _longest(key.values())
    key_height = _KEY_LINE_HEIGHT * (len(key) + 0.5)

    width = max(circuit_width, key_width)
    height = circuit_height + key_height
    figure.set_size_inches(width, height)
    # Matplotlib takes positions as fractions of the figure.
    axes.set_position((0, key_height / height, circuit_width / width, circuit_height / height))
    for line, (name, meaning) in enumerate(key.items(), start=1):
        y = (key_height - line * _KEY_LINE_HEIGHT) / height
        figure.text(names_end / width, y, name, size=_KEY_FONT_SIZE, ha="right", weight="bold")
        figure.text(meanings_start / width, y, meaning, size=_KEY_FONT_SIZE)


def _longest(texts: Iterable[str]) -> int:
    return max((len(text) for text in texts), default=0)
