"""The Uhlmann transformation by QSVT (Utsumi, Nakata, Wang, Takagi, arXiv:2509.03619)."""

from qfid.gates.basic import SWAP, work_qubits, zero_phase
from qfid.gates.composite import Part, Qubits, compose
from qfid.gates.experiment import Experiment
from qfid.gates.preparation import preparation
from qfid.polynomials.phases import Phases
from qfid.states import Oracle


def uhlmann_test(rho: Oracle, sigma: Oracle, phases: Phases) -> Experiment:
    """Prepare σ, turn its purification towards that of ρ, and unprepare ρ.

    The root of the probability of all zeros lies between Σ ς·p(ς) and F, where p is the odd
    polynomial of `phases` and ς are the singular values of √ρ√σ.

    Qubits, in a line: the input register, a fresh register that mirrors it, and a work qubit.
    """
    size = rho.num_qubits
    held, fresh = _mirrored_registers(max(rho, sigma, key=lambda state: len(state.purifier)))
    work = (2 * len(held),) * work_qubits(len(held))
    width = 2 * len(held) + len(work)
    u_rho, u_sigma = preparation(rho, "rho"), preparation(sigma, "sigma")

    # With the fresh register as its ancillas, this block-encodes Tr_system |ρ⟩⟨σ|.
    carry: list[Part] = [(u_rho, fresh[: u_rho.num_qubits])]
    carry += [(SWAP, pair) for pair in zip(held[size:], fresh[size:], strict=True)]
    call = compose("W", width, [*carry, (u_sigma.inverse(), fresh[: u_sigma.num_qubits])])

    everything, ancillas = tuple(range(width)), work + tuple(sorted(fresh, reverse=True))
    parts: list[Part] = [(u_sigma, held[: u_sigma.num_qubits])]
    for index, angle in enumerate(phases.between):
        parts.append((call.inverse() if index % 2 else call, everything))
        parts.append((zero_phase(len(fresh), 2 * float(angle)), ancillas))
    # The fresh register is not measured, so the last call need not unprepare it.
    parts += [*carry, (u_rho.inverse(), held[: u_rho.num_qubits])]
    return Experiment(compose("uhlmann_test", width, parts), tuple(sorted(held)), line=True)


def _mirrored_registers(state: Oracle) -> tuple[Qubits, Qubits]:
    """Two registers (system, purifier) in the circuit's own order, with the purifiers innermost."""
    places = state.system + state.purifier
    size = len(places)
    if 2 * sum(state.purifier) > len(state.purifier) * (size - 1):
        places = tuple(size - 1 - place for place in places)
    return tuple(size - 1 - place for place in places), tuple(size + place for place in places)
