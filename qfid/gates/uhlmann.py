"""The Uhlmann transformation by QSVT (Utsumi, Nakata, Wang, Takagi, arXiv:2509.03619)."""

from qfid.gates.basic import SWAP, work_qubits, zero_phase
from qfid.gates.composite import Part, Qubits, compose, registers
from qfid.gates.experiment import Experiment
from qfid.gates.preparation import preparation
from qfid.polynomials.phases import Phases
from qfid.states import Oracle


def uhlmann_test(rho: Oracle, sigma: Oracle, phases: Phases) -> Experiment:
    """A test that prepares σ, turns its purification towards that of ρ, and unprepares ρ.

    The root of the probability of all zeros lies between Σ ς·p(ς) and F, where p is the odd
    polynomial of `phases` and ς are the singular values of √ρ√σ.

    Qubits, in a line: the input register, a fresh register that mirrors it, and a work qubit.
    """
    size = rho.num_qubits
    wider = rho if len(rho.purifier) >= len(sigma.purifier) else sigma
    held, fresh = _mirrored_registers(wider)
    _, work = registers(len(held + fresh), work_qubits(len(fresh)))
    qubits = tuple(range(len(held + fresh + work)))
    u_rho = preparation(rho, "rho")
    u_sigma = preparation(sigma, "sigma")

    # With the fresh register as its ancillas, W block-encodes Tr_system |ρ⟩⟨σ|.
    prepare = (u_rho, fresh[: u_rho.num_qubits])
    swap_purifiers = [(SWAP, pair) for pair in zip(held[size:], fresh[size:], strict=True)]
    unprepare = (u_sigma.inverse(), fresh[: u_sigma.num_qubits])
    w = compose("W", len(qubits), [prepare, *swap_purifiers, unprepare])

    phase_qubits = work + tuple(sorted(fresh, reverse=True))
    parts: list[Part] = [(u_sigma, held[: u_sigma.num_qubits])]
    for index, angle in enumerate(phases.between):
        call = w.inverse() if index % 2 else w
        parts.append((call, qubits))
        parts.append((zero_phase(len(fresh), 2 * float(angle)), phase_qubits))
    # The fresh register is not measured, so the last call need not unprepare it.
    parts += [prepare, *swap_purifiers]
    parts.append((u_rho.inverse(), held[: u_rho.num_qubits]))
    operation = compose("uhlmann_test", len(qubits), parts)
    return Experiment(operation, measured=tuple(sorted(held)), line=True)


def _mirrored_registers(state: Oracle) -> tuple[Qubits, Qubits]:
    """Two registers (system, purifier) in the circuit's own order, with the purifiers innermost."""
    places = state.system + state.purifier
    size = len(places)
    purifier_is_in_upper_half = 2 * sum(state.purifier) > len(state.purifier) * (size - 1)
    if purifier_is_in_upper_half:
        places = tuple(size - 1 - place for place in places)
    left = tuple(size - 1 - place for place in places)
    right = tuple(size + place for place in places)
    return left, right
