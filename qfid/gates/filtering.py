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
    low, high = _interval(eigenvalue)
    if not 0 < error < 1:
        raise InputError(f"error must lie strictly between 0 and 1, not {error!r}")
    # Amplification multiplies what leaks through the filter by about 1/√λ.
    leak = min(error * math.sqrt(low) / 4, MAX_ERROR)
    if leak < MIN_ERROR:
        raise RefusedError(f"an error of {error:g} is below what the filter's phases can reach")
    polynomial = eigenvalue_filter((low, high), gap=gap, error=leak)
    phases = solve_phases(polynomial.coefficients, solver=phase_solver)
    test = postselection(state, qsvt(block, phases, name="filter"))
    least_gain = HEIGHT * (1 - 2 * leak)
    return fixed_point(test, probability=low * least_gain**2, miss=error / 2).operation


def _interval(eigenvalue: float | tuple[float, float]) -> tuple[float, float]:
    """The two ends of an eigenvalue that is given as a number or as an interval."""
    ends = eigenvalue if isinstance(eigenvalue, tuple | list) else (eigenvalue, eigenvalue)
    positive = all(isinstance(end, Real) and end > 0 for end in ends)
    if len(ends) != 2 or not positive:
        raise InputError(f"eigenvalue must be a positive number or two, not {eigenvalue!r}")
    return ends[0], ends[1]


def postselection(state: Oracle, block: BlockEncoding) -> Experiment:
    """A test that reads all zeros with probability Tr[AρA†], for the block A.

    It then leaves A applied to the purification. Qubits: system, purifier, ancillas.
    """
    system, purifier, ancillas = registers(block.system, len(state.purifier), block.ancillas)
    parts = [(preparation(state), system + purifier), block.on(system, ancillas)]
    width = len(system + purifier + ancillas)
    return Experiment(compose("postselection", width, parts), ancillas)


def fixed_point(test: Experiment, probability: float, miss: float) -> Experiment:
    """A test amplified from at least `probability` of all zeros to at least 1 − miss².

    Yoder, Low and Chuang's phases (arXiv:1409.3305) never overshoot. The state left by a success
    is that of the test. A work qubit may be added at the end.
    """
    least_uses = math.acosh(1 / miss) / math.atanh(math.sqrt(probability))
    steps = math.ceil((least_uses - 1) / 2)
    uses = 2 * steps + 1
    if uses > MAX_DEGREE:
        raise RefusedError(f"amplification needs {uses:,} rounds, past the limit {MAX_DEGREE:,}")
    if not steps:
        return test
    qubits = tuple(range(test.operation.num_qubits))
    work = tuple(range(len(qubits), len(qubits) + work_qubits(len(qubits))))

    def phase(register: Qubits, angle: float) -> Part:
        borrowed = work[: work_qubits(len(register))]
        return zero_phase(len(register), -angle), borrowed + register

    forward = (test.operation, qubits)
    backward = (test.operation.inverse(), qubits)
    angles = _fixed_point_angles(steps, miss)
    parts = [forward]
    for on_start, on_target in zip(angles, reversed(angles), strict=True):
        parts += [phase(test.measured, on_target), backward, phase(qubits, on_start), forward]
    return Experiment(compose("fixed_point", len(qubits + work), parts), test.measured)


def _fixed_point_angles(steps: int, miss: float) -> list[float]:
    """The phase on the start state in each step. Those on the target are the same, reversed."""
    uses = 2 * steps + 1
    spread = math.tanh(math.acosh(1 / miss) / uses)
    angles = []
    for step in range(1, steps + 1):
        cotangent = spread * math.tan(2 * math.pi * step / uses)
        angles.append(2 * math.atan2(1, cotangent))
    return angles


def amplify(block: BlockEncoding, rounds: int) -> BlockEncoding:
    """Oblivious amplification: each singular value sin θ becomes sin((4·rounds + 1)·θ)."""
    if not rounds:
        return block

    def build(controlled: bool, inverse: bool) -> Composite:
        control, system, ancillas = registers(int(controlled), block.system, block.ancillas)
        qubits = control + system + ancillas
        forward = block.on(system, ancillas)
        backward = block.on(system, ancillas, inverse=True)
        reflection = _reflection_about_zero(ancillas, control)
        grover = compose("grover", len(qubits), [forward, *reflection, backward, *reflection])
        # Without their reflections the other uses cancel in pairs, so only this needs the control.
        last = block.on(system, ancillas, control=control)
        return compose("amplified", len(qubits), [(repeat(grover, 2 * rounds), qubits), last])

    return BlockEncoding(build, system=block.system, ancillas=block.ancillas)


def _reflection_about_zero(ancillas: Qubits, control: Qubits) -> list[Part]:
    """The parts that flip the sign where the ancillas are all 0, and the control, if any, is 1."""
    # The phase is kicked back from the control, or else from the last ancilla.
    *others, target = ancillas + control
    basis_change: list[Part] = [(H, (target,))]
    if not control:
        basis_change.insert(0, (X, (target,)))
    flip = (zero_flag(len(others)), (*others, target))
    return [*basis_change, flip, *reversed(basis_change)]
