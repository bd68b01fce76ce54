"""Phase estimation on a state's own spectrum: a shot draws λ with probability λ, and reads it."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from qiskit.circuit.library import CPhaseGate

from qfid.errors import InputError, RefusedError
from qfid.gates.basic import H, swap_registers, zero_flag
from qfid.gates.block_encoding import block_encode
from qfid.gates.composite import Composite, Part, compose, registers, repeat
from qfid.gates.experiment import Experiment
from qfid.gates.exponentiation import ROUNDING_PER_STEP, exponentiate, exponentiation_error
from qfid.gates.preparation import preparation, with_copy
from qfid.polynomials.filters import main_lobe, window
from qfid.polynomials.series import Floats
from qfid.states import Oracle, State

Evolution = Literal["walk", "exponentiation"]

_TIME = 1.5 * math.pi  # short of a full turn, so that eigenvalue 1 is not read as 0
_SLOPES = {"walk": 2.0, "exponentiation": _TIME}  # the least phase per unit of eigenvalue
_COARSEST = 1 / 8  # keeps the errors at 0 and at 1 from meeting round the circle
_WRAP_AROUND = 7 / 8  # of a turn: a later phase is read as an eigenvalue just under 0
_MAX_BITS = 16


@dataclass(frozen=True)
class PhaseEstimation:
    """A circuit that reads the drawn eigenvalue to `precision`, but for a chance of `failure`.

    The unitary is e^(1.5πi·ρ) by density matrix exponentiation, or two steps of the qubitised
    walk, whose phases are ±2·arccos λ. The register starts in a Dolph–Chebyshev window, so the
    failure probability falls exponentially with its length.
    """

    evolution: Evolution
    bits: int
    failure: float

    @classmethod
    def reaching(cls, evolution: Evolution, precision: float, failure: float) -> "PhaseEstimation":
        """The phase estimation with the fewest bits that reaches this precision."""
        bits = 2
        while cls(evolution, bits, failure).precision > min(precision, _COARSEST):
            bits += 1
        return cls(evolution, bits, failure)

    @property
    def precision(self) -> float:
        """The most by which a reading misses its eigenvalue, unless it fails."""
        return self._half_width / _SLOPES[self.evolution]

    @property
    def readings(self) -> int:
        """The most values that a reading of one eigenvalue can take without failing."""
        return int(self._half_width * 2**self.bits / math.pi) + 1

    @property
    def uses(self) -> int:
        """Oracle calls or copies in one shot."""
        # The unitary is two steps of the walk, each of two calls, or one exponentiation.
        per_unitary = 4 if self.evolution == "walk" else self._steps
        return 1 + (2**self.bits - 1) * per_unitary

    def eigenvalue(self, outcome: str) -> float:
        """The eigenvalue that an outcome reads."""
        size = 2**self.bits
        index = int(outcome, 2)
        if self.evolution == "walk":
            return math.cos(math.pi * min(index, size - index) / size)
        turns = index / size
        if turns > _WRAP_AROUND:
            turns -= 1
        return 2 * math.pi * turns / _TIME

    def num_qubits(self, state: State) -> int:
        """The width of the circuit for this state."""
        purified = state.num_qubits + len(state.purifier)
        if self.evolution == "walk":
            return self.bits + 2 * purified
        return self.bits + state.num_qubits + 1 + purified

    def experiment(self, state: State) -> Experiment:
        """The circuit. Qubits: register, system, then its purifier and ancillas, or scratch."""
        self._check()
        prepare = preparation(state)
        size = state.num_qubits
        width = self.num_qubits(state)
        register, system, rest = registers(self.bits, size, width - self.bits - size)
        if self.evolution == "walk":
            if not isinstance(state, Oracle):
                raise InputError("the walk undoes the preparation, so it needs an Oracle")
            purifier = rest[: len(state.purifier)]
            ancillas = rest[len(state.purifier) :]
            load: Part = (prepare, system + purifier)
            unitary = repeat(_walk(state), 2)
            targets = system + ancillas
        else:
            copy = rest[1:]  # the first scratch qubit is the exponentiation's work qubit
            swap_in = with_copy("load_rho", prepare, size, swap_registers(size))
            load = (swap_in, system + copy)
            unitary = exponentiate(state, time=_TIME, steps=self._steps, controlled=True)
            targets = system + rest

        amplitudes = window(2**self.bits, self._half_width)
        parts = [(window_state(amplitudes), register), load]
        for qubit in register:
            parts.append((repeat(unitary, 2**qubit), (qubit, *targets)))
        parts.append((inverse_fourier(self.bits), register))
        return Experiment(compose("phase_estimation", width, parts), measured=register[::-1])

    @property
    def _half_width(self) -> float:
        """Half the width of the window's main lobe, as a phase."""
        # Half of `failure` goes to the window's side lobes, which hold at most size/peak².
        size = 2**self.bits
        return main_lobe(size, peak=math.sqrt(2 * size / self.failure))

    @property
    def _steps(self) -> int:
        """The steps of one exponentiation, such that all together take a quarter of `failure`."""
        error_at_one_step = (2**self.bits - 1) * exponentiation_error(_TIME, steps=1)
        return math.ceil(4 * error_at_one_step / self.failure)

    def _check(self) -> None:
        """Refuse a circuit that is too long to build, or to compute with."""
        if self.bits > _MAX_BITS:
            raise RefusedError(
                f"phase estimation needs {self.bits} bits, past the limit of {_MAX_BITS}"
            )
        # Rounding has the last quarter of `failure`.
        if self.uses * ROUNDING_PER_STEP > self.failure / 4:
            raise RefusedError(
                f"phase estimation takes {self.uses:.2g} steps, whose rounding errors would hide "
                "the smallest eigenvalue sought; promise a min_eigenvalue or set a threshold"
            )


def _walk(state: Oracle) -> Composite:
    """The block-encoding of ρ, then a reflection about zero. Qubits: control, system, ancillas."""
    block = block_encode(state)
    control, system, ancillas = registers(1, block.system, block.ancillas)
    reflect = [(H, control), (zero_flag(block.ancillas), ancillas + control), (H, control)]
    parts = [block.on(system, ancillas, control=control), *reflect]
    return compose("walk", 1 + block.num_qubits, parts)


def window_state(amplitudes: Floats) -> Composite:
    """A gate that prepares a register in these amplitudes. It counts as no oracle call."""
    return _window_state(tuple(amplitudes.tolist()))


@lru_cache(maxsize=4)
def _window_state(amplitudes: tuple[float, ...]) -> Composite:
    state = Oracle.from_matrix(np.array(amplitudes))
    return compose("window", state.num_qubits, preparation(state).parts)


def inverse_fourier(bits: int) -> Composite:
    """The inverse quantum Fourier transform.

    It has no final swaps, so the last qubit ends with the least significant bit.
    """
    parts: list[Part] = []
    for target in reversed(range(bits)):
        for known in range(target + 1, bits):
            angle = -math.pi / 2 ** (known - target)
            parts.append((CPhaseGate(angle), (known, target)))
        parts.append((H, (target,)))
    return compose("inverse_fourier", bits, parts)
