"""What each named block of a circuit does, in words."""

import re
from collections import Counter
from collections.abc import Iterable

from qiskit.circuit import Instruction

from qfid.gates.composite import Composite

_MEANINGS = {
    r"U_(.+)": "the oracle, which prepares {} (with its purifier, if it has one)",
    r"copy_(.+)": "prepares one copy of {}",
    r"load_(.+)": "prepares one copy of {}, and swaps it into the system",
    r"W": "U_rho on the ρ wires, a swap of the two purifiers, and U_sigma† on the ρ wires",
    r"zero_phase": "turns the phase of the part in which its register is all 0",
    r"zero_flag": "flips its last qubit if the others are all 0",
    r"phase": "turns the phase one way if the ancillas are all 0, and else the other way",
    r"swap": "swaps two systems",
    r"c_swap": "swaps two systems if the control is 1",
    r"block_(.+)": "a block-encoding of {}",
    r"sine_(.+)": "a block-encoding of sin(t{}), made from copies",
    r"sqrt_(.+)": "a block-encoding of √{}, by QSVT",
    r"inverse_sqrt_(.+)": "a block-encoding of c/√{}, by QSVT",
    r"polar.*": "a block-encoding of the polar factor of the product of √ρ and √σ, by QSVT",
    r"Q": "a block-encoding of the product of √ρ and √σ",
    r"ratio": "a block-encoding of one state's inverse root times the other's root",
    r"A": "a block-encoding of an operator whose mean in the prepared state is about cF",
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
_REPEATS = re.compile(r"_x\d+")
_LETTERS = {"rho": "ρ", "sigma": "σ", "psi": "the pure state ψ"}


def name(operation: Instruction) -> str:
    return re.sub("_dg$", "†", operation.label or operation.name)


def tally(operations: Iterable[Instruction]) -> str:
    counts = Counter(map(name, operations))
    return ", ".join(f"{count:,} × {each}" for each, count in counts.most_common())


def key(operations: Iterable[Instruction]) -> dict[str, str]:
    """The meaning of each named block among these. One entry serves a block and its inverse."""
    blocks = [each for each in operations if isinstance(each, Composite)]
    entries = {_stem(each): _meaning(each.inverse_of or each) for each in blocks}
    if any(_REPEATS.search(each.label) for each in blocks):
        entries["_x2, _x4, …"] = "repeat a block that many times"
    if any(each.inverse_of for each in blocks):
        entries["†"] = "marks the inverse of a block"
    if any(each.num_qubits > 1 for each in blocks):
        entries["0, 1, …"] = "mark the wires that a block acts on; others pass behind it"
    return entries


def _stem(block: Composite) -> str:
    return _REPEATS.sub("", name(block).rstrip("†"))


def _meaning(block: Composite) -> str:
    for pattern, meaning in _MEANINGS.items():
        if found := re.fullmatch(pattern, _stem(block)):
            return meaning.format(*(_LETTERS.get(word, word) for word in found.groups()))
    return "consists of " + tally(part for part, _ in block.parts)
