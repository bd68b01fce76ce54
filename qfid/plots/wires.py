"""The role of each wire of a circuit, read from the blocks that act on it."""

import re
from collections.abc import Iterable, Iterator, Sequence

from qfid.gates import BlockEncoding
from qfid.gates.composite import Composite, Part, registers

Roles = dict[str, list[int]]
"""The wires of each role, in that register's own order."""

_PREPARATION = re.compile(r"(U|copy|load)_(?!.*_dg$)(.+)")
_WRAPPER = re.compile(r".*_test|grover(_x\d+)?|fixed_point|postselection")
_LETTERS = {"rho": "ρ", "sigma": "σ", "psi": "ψ"}


def of_block(block: BlockEncoding) -> Roles:
    wires = registers(block.system, block.ancillas, block.scratch)
    return dict(zip(("system", "ancilla", "copy"), map(list, wires), strict=True))


def of_parts(parts: Sequence[Part], width: int, system_size: int | None) -> Roles:
    """A wire is named after the state that is first prepared on it, or else after its job."""
    roles: Roles = {}
    free = set(range(width))

    def claim(role: str, wires: Iterable[int]) -> None:
        taken = [wire for wire in wires if wire in free]
        free.difference_update(taken)
        roles.setdefault(role, []).extend(taken)

    steps = list(_unwrapped(parts))
    size = system_size or _swapped_size(parts)
    claim("copy", sorted(_scratch(parts, {})))
    for operation, wires in steps:
        if found := _PREPARATION.fullmatch(operation.label or ""):
            state = _LETTERS.get(found[2], found[2])
            claim(f"{state} system" if size else state, wires[:size])
            claim(f"{state} purifier", wires)
    if len(free) + len(roles["copy"]) == width:  # a bare gate, which may be put to any use
        claim("input", sorted(free))
    for operation, wires in steps:
        if operation.label == "inverse_fourier":
            claim("phase", wires)
        elif operation.name == "h":
            claim("control", wires)
    claim("ancilla", sorted(free))
    return roles


def _unwrapped(parts: Iterable[Part]) -> Iterator[Part]:
    """The steps of the test itself, also from within the blocks that repeat it."""
    for operation, wires in parts:
        if isinstance(operation, Composite) and _WRAPPER.fullmatch(operation.label):
            inner = ((part, tuple(wires[index] for index in own)) for part, own in operation.parts)
            yield from _unwrapped(inner)
        else:
            yield operation, wires


def _swapped_size(parts: Iterable[Part]) -> int | None:
    """The size of the system, from the first swap of two systems."""
    for operation in dict.fromkeys(part for part, _ in parts if isinstance(part, Composite)):
        if operation.label in ("swap", "c_swap"):
            return int(operation.num_qubits // 2)
        if size := _swapped_size(operation.parts):
            return size
    return None


def _scratch(parts: Iterable[Part], known: dict[Composite, set[int]]) -> set[int]:
    """The wires on which copies are made and discarded."""
    found: set[int] = set()
    for operation, wires in parts:
        if type(operation) is Composite:  # its subclasses are gates, and discard nothing
            if operation not in known:
                known[operation] = set(operation.scratch) or _scratch(operation.parts, known)
            found.update(wires[index] for index in known[operation])
    return found
