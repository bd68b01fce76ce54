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
    """A test that reads 0 with probability (1 + Re Tr[ρA])/2, for the block A.

    With `imaginary`, Im takes the place of Re. Qubits: control, system, ancillas, scratch, and an
    oracle's purifier.
    """
    checks.instance("block", block, BlockEncoding)
    prepare = preparation(state, name)
    size = block.system
    if state.num_qubits != size:
        raise InputError(f"the state has {state.num_qubits} qubits and the block acts on {size}")
    if isinstance(state, Oracle):
        control, system, ancillas, scratch, purifier = registers(
            1, size, block.ancillas, block.scratch, len(state.purifier)
        )
        load: Part = (prepare, system + purifier)
    else:
        # A copy is prepared on the scratch qubits and swapped in, so no purifier is kept.
        control, system, ancillas, scratch, purifier = registers(
            1, size, block.ancillas, max(block.scratch, prepare.num_qubits), 0
        )
        swap_in = with_copy(f"load_{name}", prepare, size, swap_registers(size))
        load = (swap_in, system + scratch[: prepare.num_qubits])

    parts = [load, (H, control), block.on(system, ancillas, scratch, control=control)]
    if imaginary:
        parts.append((SdgGate(), control))
    parts.append((H, control))
    width = len(control + system + ancillas + scratch + purifier)
    return Experiment(compose("hadamard_test", width, parts), measured=control)


def amplitude_test(state: Oracle, block: BlockEncoding, *, name: str = "rho") -> Experiment:
    """A test that reads all zeros with probability |Tr[ρA]|², for the block A.

    Qubits: system, purifier, ancillas.
    """
    prepare = preparation(state, name)
    system, purifier, ancillas = registers(block.system, len(state.purifier), block.ancillas)
    parts = [
        (prepare, system + purifier),
        block.on(system, ancillas),
        (prepare.inverse(), system + purifier),
    ]
    qubits = system + purifier + ancillas
    return Experiment(compose("amplitude_test", len(qubits), parts), measured=qubits)


def swap_test(rho: State, sigma: State) -> Experiment:
    """A test that reads 0 with probability (1 + Tr[ρσ])/2.

    Qubits: control, ρ, σ, each state with its purifier.
    """
    prepare_rho = preparation(rho, "rho")
    prepare_sigma = preparation(sigma, "sigma")
    size = rho.num_qubits
    if sigma.num_qubits != size:
        raise InputError(f"the states have {size} and {sigma.num_qubits} qubits")
    control, left, right = registers(1, prepare_rho.num_qubits, prepare_sigma.num_qubits)
    parts = [
        (prepare_rho, left),
        (prepare_sigma, right),
        (H, control),
        (swap_registers(size, controlled=True), control + left[:size] + right[:size]),
        (H, control),
    ]
    return Experiment(compose("swap_test", len(control + left + right), parts), measured=control)


def uncompute_test(pure: Oracle, other: State) -> Experiment:
    """A test that reads all zeros with probability ⟨ψ|σ|ψ⟩. Qubits: as in the circuit of σ."""
    qubits = other.system + other.purifier
    parts = [
        (preparation(other, "sigma"), qubits),
        (preparation(pure, "psi").inverse(), other.system),
    ]
    operation = compose("uncompute_test", len(qubits), parts)
    return Experiment(operation, measured=other.system, line=True)
