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
from qfid.gates.exponentiation import exponentiate, exponentiation_error
from qfid.gates.preparation import preparation, with_copy
from qfid.polynomials.filters import main_lobe, window
from qfid.polynomials.series import Floats
from qfid.states import Oracle, State

Evolution = Literal["walk", "exponentiation"]

_TIME = 1.5 * math.pi  # short of a full turn, so that eigenvalue 1 is not read as 0
_SLOPES = {"walk": 2.0, "exponentiation": _TIME}  # the least phase per unit of eigenvalue
_COARSEST = 1 / 8  # keeps the errors at 0 and at 1 from meeting round the circle
_MAX_BITS = 16
_ROUNDING_PER_STEP = 2e-15


@dataclass(frozen=True)
class PhaseEstimation:
    """Reads the drawn eigenvalue to within `precision`, except with probability `failure`.

    The unitary is e^(1.5πi·ρ) by density matrix exponentiation, or two steps of the qubitised
    walk, whose phases are ±2·arccos λ. The register starts in a Dolph–Chebyshev window, so the
    failure probability falls exponentially with its length.
    """

    evolution: Evolution
    bits: int
    failure: float

    @classmethod
    def reaching(cls, evolution: Evolution, precision: float, failure: float) -> "PhaseEstimation":
        """The one with the fewest bits."""
        bits = 2
        while cls(evolution, bits, failure).precision > min(precision, _COARSEST):
            bits += 1
        return cls(evolution, bits, failure)

    @property
    def precision(self) -> float:
        return self._half_width / _SLOPES[self.evolution]

    @property
    def readings(self) -> int:
        """The most values that a reading of one eigenvalue can take without failing."""
        return int(self._half_width * 2**self.bits / math.pi) + 1

    @property
    def uses(self) -> int:
        """Oracle calls or copies in one shot."""
        return 1 + (2**self.bits - 1) * (4 if self.evolution == "walk" else self._steps)

    def eigenvalue(self, outcome: str) -> float:
        """What an outcome reads."""
        size, index = 2**self.bits, int(outcome, 2)
        if self.evolution == "walk":
            return math.cos(math.pi * min(index, size - index) / size)
        return 2 * math.pi * (index / size - (index > 7 * size / 8)) / _TIME

    def num_qubits(self, state: State) -> int:
        copy = state.num_qubits + len(state.purifier)
        return self.bits + copy + (copy if self.evolution == "walk" else state.num_qubits + 1)

    def experiment(self, state: State) -> Experiment:
        """Qubits: the register, the system, then its purifier and ancillas, or scratch."""
        self._check()
        prepare, size = preparation(state), state.num_qubits
        width = self.num_qubits(state)
        register, system, rest = registers(self.bits, size, width - self.bits - size)
        if self.evolution == "walk":
            if not isinstance(state, Oracle):
                raise InputError("the walk undoes the preparation, so it needs an Oracle")
            purifier, rest = rest[: len(state.purifier)], rest[len(state.purifier) :]
            load: Part = (prepare, system + purifier)
            power = repeat(_walk(state), 2)
        else:
            load = (with_copy("load_rho", prepare, size, swap_registers(size)), system + rest[1:])
            power = exponentiate(state, _TIME, self._steps, controlled=True)
        parts = [(window_state(window(2**self.bits, self._half_width)), register), load]
        for qubit in register:
            parts.append((repeat(power, 2**qubit), (qubit, *system, *rest)))
        parts.append((inverse_fourier(self.bits), register))
        return Experiment(compose("phase_estimation", width, parts), register[::-1])

    @property
    def _half_width(self) -> float:
        # Half of `failure` goes to the window's side lobes, which hold at most size/peak².
        size = 2**self.bits
        return main_lobe(size, math.sqrt(2 * size / self.failure))

    @property
    def _steps(self) -> int:
        """For each unit of time. They take a quarter of `failure`, and rounding the last."""
        return math.ceil(4 * (2**self.bits - 1) * exponentiation_error(_TIME, 1) / self.failure)

    def _check(self) -> None:
        if self.bits > _MAX_BITS:
            raise RefusedError(
                f"phase estimation needs {self.bits} bits, past the limit of {_MAX_BITS}"
            )
        if self.uses * _ROUNDING_PER_STEP > self.failure / 4:
            raise RefusedError(
                f"phase estimation takes {self.uses:.2g} steps, whose rounding errors would hide "
                "the smallest eigenvalue sought; promise a min_eigenvalue or set a threshold"
            )


def _walk(state: Oracle) -> Composite:
    """The block-encoding of ρ, then a reflection about zero. Qubits: control, system, ancillas."""
    block = block_encode(state)
    control, system, ancillas = registers(1, block.system, block.ancillas)
    reflect = [(H, control), (zero_flag(block.ancillas), ancillas + control), (H, control)]
    parts = [block.on(system, ancillas, (), control=control), *reflect]
    return compose("walk", 1 + block.num_qubits, parts)


def window_state(amplitudes: Floats) -> Composite:
    """Prepares a register in these amplitudes. It counts as no oracle call."""
    return _window_state(tuple(amplitudes.tolist()))


@lru_cache(maxsize=4)
def _window_state(amplitudes: tuple[float, ...]) -> Composite:
    state = Oracle.from_matrix(np.array(amplitudes))
    return compose("window", state.num_qubits, preparation(state).parts)


def inverse_fourier(bits: int) -> Composite:
    """Without the final swaps: the last qubit ends with the least significant bit."""
    parts: list[Part] = []
    for target in reversed(range(bits)):
        for known in range(target + 1, bits):
            parts.append((CPhaseGate(-math.pi / 2 ** (known - target)), (known, target)))
        parts.append((H, (target,)))
    return compose("inverse_fourier", bits, parts)
