"""The Hadamard test of a block-encoding, the swap test, and compute–uncompute."""

from qiskit.circuit.library import SdgGate

from qfid import checks
from qfid.errors import InputError
from qfid.gates.basic import H, swap_registers
from qfid.gates.block_encoding import BlockEncoding
from qfid.gates.composite import Part, compose, registers
from qfid.gates.experiment import Experiment
from qfid.gates.preparation import preparation, with_copy
from qfid.states import Oracle, State


def hadamard_test(
    state: State, block: BlockEncoding, *, imaginary: bool = False, name: str = "rho"
) -> Experiment:
    """Reads 0 with probability (1 + Re Tr[ρA])/2 for the block A, or with Im if `imaginary`.

    Qubits: control, system, ancillas, scratch, and an oracle's purifier.
    """
    checks.instance("block", block, BlockEncoding)
    size, prepare = block.system, preparation(state, name)
    if state.num_qubits != size:
        raise InputError(f"the state has {state.num_qubits} qubits and the block acts on {size}")
    purified = isinstance(state, Oracle)
    control, system, ancillas, scratch, purifier = registers(
        1,
        size,
        block.ancillas,
        block.scratch if purified else max(block.scratch, prepare.num_qubits),
        len(state.purifier) if purified else 0,
    )
    if purified:
        load: Part = (prepare, system + purifier)
    else:
        swap_in = with_copy(f"load_{name}", prepare, size, swap_registers(size))
        load = (swap_in, system + scratch[: prepare.num_qubits])
    parts = [
        load,
        (H, control),
        block.on(system, ancillas, scratch, control=control),
        *([(SdgGate(), control)] if imaginary else []),
        (H, control),
    ]
    width = len(control + system + ancillas + scratch + purifier)
    return Experiment(compose("hadamard_test", width, parts), control)


def amplitude_test(state: Oracle, block: BlockEncoding, *, name: str = "rho") -> Experiment:
    """Reads all zeros with probability |Tr[ρA]|². Qubits: system, purifier, ancillas."""
    prepare = preparation(state, name)
    system, purifier, ancillas = registers(block.system, len(state.purifier), block.ancillas)
    held = system + purifier
    parts = [(prepare, held), block.on(system, ancillas, ()), (prepare.inverse(), held)]
    return Experiment(compose("amplitude_test", len(held + ancillas), parts), held + ancillas)


def swap_test(rho: State, sigma: State) -> Experiment:
    """Reads 0 with probability (1 + Tr[ρσ])/2. Qubits: control, ρ, σ, each with its purifier."""
    first, second = preparation(rho, "rho"), preparation(sigma, "sigma")
    size = rho.num_qubits
    if sigma.num_qubits != size:
        raise InputError(f"the states have {size} and {sigma.num_qubits} qubits")
    control, left, right = registers(1, first.num_qubits, second.num_qubits)
    swap = (swap_registers(size, controlled=True), control + left[:size] + right[:size])
    parts = [(first, left), (second, right), (H, control), swap, (H, control)]
    return Experiment(compose("swap_test", len(control + left + right), parts), control)


def uncompute_test(pure: Oracle, other: State) -> Experiment:
    """Reads all zeros with probability ⟨ψ|σ|ψ⟩. Qubits: as in the circuit of σ."""
    qubits = other.system + other.purifier
    parts = [
        (preparation(other, "sigma"), qubits),
        (preparation(pure, "psi").inverse(), other.system),
    ]
    return Experiment(compose("uncompute_test", len(qubits), parts), other.system, line=True)
