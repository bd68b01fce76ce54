"""Eigenstate filtering (Lin and Tong, arXiv:1910.14596), and the amplification that follows it."""

import math
from numbers import Real

from qfid.errors import InputError, RefusedError
from qfid.gates.basic import H, X, work_qubits, zero_flag, zero_phase
from qfid.gates.block_encoding import BlockEncoding, block_encode
from qfid.gates.composite import Composite, Part, Qubits, compose, registers, repeat
from qfid.gates.experiment import Experiment
from qfid.gates.preparation import preparation
from qfid.gates.qsvt import qsvt
from qfid.limits import MAX_DEGREE
from qfid.polynomials.filters import HEIGHT, MAX_ERROR, MIN_ERROR, eigenvalue_filter
from qfid.polynomials.phases import Solver, solve_phases
from qfid.states import Oracle


def prepare_eigenstate(
    state: Oracle,
    eigenvalue: float | tuple[float, float],
    *,
    gap: float,
    error: float = 1e-3,
    phase_solver: Solver = "auto",
) -> Composite:
    """A gate that takes |0…0⟩ to within `error` of |ψ⟩|φ⟩|0…0⟩, up to a phase, by oracle calls.

    ψ is the eigenvector of ρ with that eigenvalue, and φ is its partner in the purification.
    Qubits: system, purifier, then ancillas.

    Args:
        eigenvalue: The eigenvalue, or an interval around it as `qfid.sample_spectrum` returns.
        gap: Promise: every other non-zero eigenvalue is at least this far from it.
    """
    block = block_encode(state)
    ends = tuple(eigenvalue) if isinstance(eigenvalue, tuple | list) else (eigenvalue, eigenvalue)
    if len(ends) != 2 or not all(isinstance(end, Real) and end > 0 for end in ends):
        raise InputError(f"eigenvalue must be a positive number or two, not {eigenvalue!r}")
    if not 0 < error < 1:
        raise InputError(f"error must lie strictly between 0 and 1, not {error!r}")
    leak = min(error * math.sqrt(ends[0]) / 4, MAX_ERROR)
    if leak < MIN_ERROR:
        raise RefusedError(f"an error of {error:g} is below what the filter's phases can reach")
    polynomial = eigenvalue_filter((ends[0], ends[1]), gap=gap, error=leak)
    phases = solve_phases(polynomial.coefficients, solver=phase_solver)
    test = postselection(state, qsvt(block, phases, name="filter"))
    return fixed_point(test, ends[0] * (HEIGHT * (1 - 2 * leak)) ** 2, error / 2).operation


def postselection(state: Oracle, block: BlockEncoding) -> Experiment:
    """Reads all zeros with probability Tr[AρA†], and then leaves A applied to the purification.

    Qubits: system, purifier, ancillas.
    """
    system, purifier, ancillas = registers(block.system, len(state.purifier), block.ancillas)
    parts = [(preparation(state), system + purifier), block.on(system, ancillas, ())]
    width = len(system + purifier + ancillas)
    return Experiment(compose("postselection", width, parts), ancillas)


def fixed_point(test: Experiment, probability: float, miss: float) -> Experiment:
    """Amplify a test that reads all zeros with at least `probability`, to at least 1 − miss².

    Yoder, Low and Chuang's phases (arXiv:1409.3305) never overshoot. The state left by a success
    is that of the test. A work qubit may be added at the end.
    """
    steps = math.ceil((math.acosh(1 / miss) / math.atanh(math.sqrt(probability)) - 1) / 2)
    length = 2 * steps + 1
    if length > MAX_DEGREE:
        raise RefusedError(f"amplification needs {length:,} rounds, past the limit {MAX_DEGREE:,}")
    if not steps:
        return test
    own = tuple(range(test.operation.num_qubits))
    spread = math.tanh(math.acosh(1 / miss) / length)
    angles = [
        2 * math.atan2(1, spread * math.tan(2 * math.pi * step / length))
        for step in range(1, steps + 1)
    ]

    def phase(qubits: Qubits, angle: float) -> Part:
        return zero_phase(len(qubits), -angle), (len(own),) * work_qubits(len(qubits)) + qubits

    forward, backward = (test.operation, own), (test.operation.inverse(), own)
    parts = [forward]
    for on_start, on_target in zip(angles, reversed(angles), strict=True):
        parts += [phase(test.measured, on_target), backward, phase(own, on_start), forward]
    width = len(own) + work_qubits(len(own))
    return Experiment(compose("fixed_point", width, parts), test.measured)


def amplify(block: BlockEncoding, rounds: int) -> BlockEncoding:
    """Oblivious amplification: each singular value sin θ becomes sin((4·rounds + 1)·θ)."""
    if not rounds:
        return block

    def build(controlled: bool, inverse: bool) -> Composite:
        control, system, ancillas = registers(int(controlled), block.system, block.ancillas)
        # Phase kickback reflects about zero: onto the control, or else onto an ancilla.
        *others, target = ancillas + control
        turn = [(H, (target,))] if controlled else [(X, (target,)), (H, (target,))]
        reflect = [*turn, (zero_flag(len(others)), (*others, target)), *turn[::-1]]
        there, back = (block.on(system, ancillas, (), inverse=each) for each in (False, True))
        width = len(control) + block.num_qubits
        grover = compose("grover", width, [there, *reflect, back, *reflect])
        last = block.on(system, ancillas, (), control=control)
        return compose("amplified", width, [(repeat(grover, 2 * rounds), range(width)), last])

    return BlockEncoding(build, block.system, block.ancillas)
