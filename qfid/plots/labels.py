"""The words in a picture of a circuit: what each block does, and the role of each wire.

Both are read from the labels of the circuit's blocks.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

from qiskit.circuit import Instruction

from qfid.gates import BlockEncoding
from qfid.gates.composite import Composite, Part, Qubits, registers

WireRoles = dict[str, list[int]]
"""The wires of each role, in that register's own order."""

# The first pattern that fits a label gives its meaning. The group names a state.
_MEANINGS = {
    r"U_(.+)": "the oracle, which prepares {} (with its purifier, if it has one)",
    r"copy_(.+)": "prepares one copy of {}",
    r"load_(.+)": "prepares one copy of {}, and swaps it into the system",
    r"W": "U_rho on the ρ wires, a swap of the two purifiers, and U_sigma† on the ρ wires",
    r"zero_phase": "turns the phase of the part in which its register is all 0",
    r"zero_flag": "flips its last qubit if the others are all 0, to record that they were",
    r"phase": "turns the phase one way if the ancillas are all 0, and else the other way",
    r"swap": "swaps two systems",
    r"c_swap": "swaps two systems if the control is 1",
    r"block_(.+)": "a block-encoding of {}",
    r"sine_(.+)": "a block-encoding of sin(t{}) for a fixed time t, made from copies",
    r"sqrt_(.+)": "a block-encoding of √{}, by QSVT",
    r"inverse_sqrt_(.+)": "a block-encoding of c/√{}, by QSVT",
    r"polar.*": "a block-encoding of the polar factor of Q's adjoint, by QSVT",
    r"Q": "a block-encoding of the product of √ρ and √σ",
    r"ratio": "a block-encoding of c times one state's inverse root times the other's root",
    r"A": "a block-encoding of an operator whose mean in the prepared state is about c·F",
    r"filter.*": "keeps one eigenvector of ρ, by QSVT",
    r"exponentiation_step": "a partial swap with a fresh copy, which is then discarded",
    r"exponentiate": "evolves the system with a state as its Hamiltonian, by using up copies",
    r".+_test": "the method's own circuit, without its measurements",
    r"grover": "Grover's operator: the method's circuit, its inverse, and two reflections",
    r"walk": "a step of a walk whose phases tell the eigenvalues of ρ",
    r"window": "prepares the phase register in a tapered superposition",
    r"inverse_fourier": "the inverse Fourier transform, which turns a phase into bits",
    r"add": "adds a constant to the phase register",
}
# Each term is defined if the key uses it, or if a definition above it does.
_TERMS = {
    "block-encoding": "multiplies the system by a matrix, in the part where its ancillas end as 0",
    "QSVT": "applies a polynomial to a matrix's singular values, with one use of it per degree",
    "polar factor": "the same matrix, but with all its singular values set to 1",
    "Q": "the product of √ρ and √σ, whose singular values add up to F",
    "c": "a known constant that scales the inverse root to at most 1; the circuit measures c·F",
    "F": "the root fidelity of ρ and σ",
}
_STATES_IN_KEY = {"rho": "ρ", "sigma": "σ", "psi": "the pure state ψ"}
_STATES_ON_WIRES = {"rho": "ρ", "sigma": "σ", "psi": "ψ"}

_REPEATS = re.compile(r"_x\d+")
_PREPARATION = re.compile(r"(?:U|copy|load)_(?!.*_dg$)(?P<state>.+)")
_WRAPPER = re.compile(r".*_test|grover(_x\d+)?|fixed_point|postselection")


def block_name(operation: Instruction) -> str:
    """The name that an operation is drawn with."""
    label = operation.label or operation.name
    return re.sub("_dg$", "†", label)


def count_by_name(operations: Iterable[Instruction]) -> str:
    """A text such as "3 × swap, 1 × h", with the most frequent operation first."""
    counts = Counter(block_name(operation) for operation in operations)
    return ", ".join(f"{count:,} × {name}" for name, count in counts.most_common())


def block_key(operations: Iterable[Instruction]) -> dict[str, str]:
    """The meaning of each named block among these. One entry serves a block and its inverse."""
    blocks = [operation for operation in operations if isinstance(operation, Composite)]
    key = {}
    for block in blocks:
        forward = block.inverse_of or block
        key[_stem(block)] = _meaning(forward)
    if any(_REPEATS.search(block.label) for block in blocks):
        key["_x2, _x4, …"] = "repeat a block that many times"
    if any(block.inverse_of for block in blocks):
        key["†"] = "marks the inverse of a block"
    if any(block.num_qubits > 1 for block in blocks):
        key["0, 1, …"] = "mark the wires that a block acts on; others pass behind it"
    return key


def glossary(key: Mapping[str, str], roles: WireRoles) -> dict[str, str]:
    """The definitions of a control wire, and of the terms and symbols that a key uses."""
    text = " ".join(key.values())
    defined = {}
    if roles.get("control"):
        defined["control"] = "a block on this wire acts on its other wires only where this one is 1"
    for term, definition in _TERMS.items():
        if term not in key and re.search(rf"\b{term}\b", text):
            defined[term] = definition
            text += f" {definition}"
    return defined


def _stem(block: Composite) -> str:
    """A block's name, without the marks of an inverse and of repeats."""
    name = block_name(block).rstrip("†")
    return _REPEATS.sub("", name)


def _meaning(block: Composite) -> str:
    for pattern, meaning in _MEANINGS.items():
        match = re.fullmatch(pattern, _stem(block))
        if match:
            states = [_STATES_IN_KEY.get(word, word) for word in match.groups()]
            return meaning.format(*states) + _degree_note(block, meaning)
    return "consists of " + count_by_name(operation for operation, _ in block.parts)


def _degree_note(block: Composite, meaning: str) -> str:
    """For a block made by QSVT, the words that give its degree."""
    if not meaning.endswith("QSVT"):
        return ""
    inner = [operation for operation, _ in block.parts if isinstance(operation, Composite)]
    degree = sum(operation.label != "phase" for operation in inner)
    return f" of degree {degree:,}"


def roles_of_encoding(encoding: BlockEncoding) -> WireRoles:
    """The roles of the wires of a block-encoding."""
    system, ancillas, scratch = registers(encoding.system, encoding.ancillas, encoding.scratch)
    return {"system": list(system), "ancilla": list(ancillas), "copy": list(scratch)}


def roles_of_parts(parts: Sequence[Part], *, width: int, system_size: int | None) -> WireRoles:
    """The roles of the wires of a circuit.

    A wire is named after the state that is first prepared on it, or else after its job.
    """
    roles: WireRoles = {}
    unclaimed = set(range(width))

    def claim(role: str, wires: Iterable[int]) -> None:
        claimed = [wire for wire in wires if wire in unclaimed]
        unclaimed.difference_update(claimed)
        roles.setdefault(role, []).extend(claimed)

    claim("copy", sorted(_copy_wires(parts, cache={})))

    steps = list(_unwrapped(parts))
    system_size = system_size or _swapped_size(parts)
    for operation, wires in steps:
        state = _prepared_state(operation)
        if state is None:
            continue
        if system_size:
            claim(f"{state} system", wires[:system_size])
            claim(f"{state} purifier", wires[system_size:])
        else:
            claim(state, wires)

    prepares_nothing = len(unclaimed) + len(roles["copy"]) == width
    if prepares_nothing:  # It is a bare gate, which may be put to any use.
        claim("input", sorted(unclaimed))

    for operation, wires in steps:
        if operation.label == "inverse_fourier":
            claim("phase", wires)
        elif operation.name == "h":
            claim("control", wires)
    claim("ancilla", sorted(unclaimed))
    return roles


def parts_on(block: Composite, wires: Qubits) -> Iterator[Part]:
    """The parts of a block that acts on these wires, each with its own wires among them."""
    for operation, indices in block.parts:
        yield operation, tuple(wires[index] for index in indices)


def _prepared_state(operation: Instruction) -> str | None:
    """The name of the state that an operation prepares, if it prepares one."""
    match = _PREPARATION.fullmatch(operation.label or "")
    if not match:
        return None
    return _STATES_ON_WIRES.get(match["state"], match["state"])


def _unwrapped(parts: Iterable[Part]) -> Iterator[Part]:
    """The steps of the test itself, also from within the blocks that repeat it."""
    for operation, wires in parts:
        if isinstance(operation, Composite) and _WRAPPER.fullmatch(operation.label):
            yield from _unwrapped(parts_on(operation, wires))
        else:
            yield operation, wires


def _swapped_size(parts: Iterable[Part]) -> int | None:
    """The size of the system, from the first swap of two systems."""
    blocks = [operation for operation, _ in parts if isinstance(operation, Composite)]
    for block in dict.fromkeys(blocks):  # A repeated block is searched once.
        if block.label in ("swap", "c_swap"):
            return int(block.num_qubits // 2)
        size = _swapped_size(block.parts)
        if size:
            return size
    return None


def _copy_wires(parts: Iterable[Part], *, cache: dict[Composite, set[int]]) -> set[int]:
    """The wires on which copies are made and discarded."""
    found: set[int] = set()
    for operation, wires in parts:
        if type(operation) is not Composite:  # Its subclasses are gates, and discard nothing.
            continue
        if operation not in cache:
            cache[operation] = set(operation.scratch) or _copy_wires(operation.parts, cache=cache)
        found.update(wires[index] for index in cache[operation])
    return found
