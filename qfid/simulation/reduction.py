"""The state that a circuit leaves on a few qubits, at the cost of that state where possible."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np
from qiskit import QuantumCircuit

from qfid import limits
from qfid.errors import RefusedError
from qfid.messages import counted
from qfid.simulation.blocks import Block, as_step, branches, last_uses, light_cone, with_channels
from qfid.simulation.contraction import Contraction
from qfid.simulation.evolution import evolve, partial_trace
from qfid.simulation.steps import Step, circuit_steps, moved
from qfid.threads import single_threaded

_QUICK_SECONDS = 0.2
_ROUNDING = 4e-16
_WELL_ABOVE_ROUNDING = 1e-8


class Reduction:
    """Two ways to the state of the `kept` qubits, after steps that start from |0…0⟩.

    One evolves a factor, which holds each qubit only from its first step to its last. The other
    contracts a tensor network. Their estimated seconds are infinite where memory would not do.
    """

    def __init__(self, steps: Iterable[Step], kept: Sequence[int]) -> None:
        self._kept = kept
        self._blocks = list(with_channels(light_cone(list(steps), kept), kept))
        self.evolving_seconds, self.entries = self._evolving_cost()

    @cached_property
    def contracting_seconds(self) -> float:
        dimension = 2 ** len(self._kept)
        if dimension > limits.MAX_DIMENSION:
            return math.inf
        return self._contraction.seconds + 2e-9 * dimension**3

    @cached_property
    def seconds(self) -> float:
        if self.evolving_seconds < _QUICK_SECONDS + 2e-5 * len(self._blocks):
            return self.evolving_seconds
        return min(self.evolving_seconds, self.contracting_seconds)

    def factor(self) -> np.ndarray:
        """A factor of the state, by the quicker way."""
        return self.evolved() if self.seconds == self.evolving_seconds else self.contracted()

    def evolved(self) -> np.ndarray:
        """A factor that is itself accurate to rounding."""
        factor = np.ones((1, 1), dtype=complex)
        held: list[int] = []
        for blocks, during, after in self._stages():
            factor = np.pad(factor, [(0, (1 << len(during)) - (1 << len(held))), (0, 0)])
            place = {qubit: index for index, qubit in enumerate(during)}
            factor = evolve(factor, moved(map(as_step, blocks), place))
            factor, held = partial_trace(factor, [place[qubit] for qubit in after]), after
        return factor

    def contracted(self) -> np.ndarray:
        """A factor of a density matrix that is accurate to rounding."""
        values, vectors = np.linalg.eigh(self._contraction.density_matrix())
        # Rounding that made one eigenvalue negative has made others positive by about as much.
        real = values > max(_ROUNDING, -2 * values[0])
        return np.asarray(vectors[:, real] * np.sqrt(values[real] / values[real].sum()))

    @cached_property
    def _contraction(self) -> Contraction:
        return Contraction(self._blocks, self._kept)

    def _stages(self) -> Iterator[tuple[list[Block], list[int], list[int]]]:
        """Runs of blocks, each with the qubits that are held during it, and those held after."""
        last = last_uses(self._blocks, self._kept)
        held: dict[int, None] = {}
        run: list[Block] = []
        for index, block in enumerate(self._blocks):
            fresh = [qubit for qubit in block.qubits if qubit not in held]
            if fresh and run:
                yield run, list(held), list(held)
                run = []
            held.update(dict.fromkeys(fresh))
            run.append(block)
            if any(last[qubit] == index for qubit in block.qubits):
                during, held = list(held), {qubit: None for qubit in held if last[qubit] > index}
                yield run, during, list(held)
                run = []
        yield run, list(held | dict.fromkeys(self._kept)), list(self._kept)

    def _evolving_cost(self) -> tuple[float, int]:
        """The seconds, and a bound on the entries of the final factor."""
        seconds, columns = 0.0, 1
        for blocks, during, after in self._stages():
            rows = 1 << len(during)
            for count in [*map(branches, blocks), 1]:
                if rows * columns * count > limits.MAX_EXACT_AMPLITUDES:
                    return math.inf, min(4 ** len(self._kept), limits.MAX_EXACT_AMPLITUDES)
                seconds += count * (1e-5 + 3e-9 * rows * columns)
                if count > 1:
                    seconds += _narrowing_seconds(rows, columns * count)
                    columns = min(rows, columns * count)
            rows, columns = 1 << len(after), columns << len(during) - len(after)
            seconds += _narrowing_seconds(rows, columns)
            columns = min(rows, columns)
        return seconds, rows * columns


def _narrowing_seconds(rows: int, columns: int) -> float:
    return (2e-8 + 5e-10 * rows) * rows * columns if columns > rows else 0.0


@single_threaded()
def prepared_factor(circuit: QuantumCircuit, system: Sequence[int]) -> np.ndarray:
    """A factor of the state that a lowered circuit leaves on `system`."""
    reduction = Reduction(circuit_steps(circuit, range(circuit.num_qubits)), system)
    if reduction.seconds > limits.MAX_EXACT_SECONDS:
        raise RefusedError(
            f"the state of {counted(len(system), 'qubit')}, from a circuit of {len(circuit):,} "
            f"gates on {circuit.num_qubits:,}, is too large to compute classically; estimate the "
            "fidelity with circuits instead (qfid estimate)"
        )
    if reduction.seconds == reduction.evolving_seconds:
        return reduction.evolved()
    factor = reduction.contracted()
    # The root of an eigenvalue near rounding has only half its digits; evolving keeps them all.
    weights = np.linalg.norm(factor, axis=0) ** 2
    accurate = len(weights) == len(factor) and weights.min() > _WELL_ABOVE_ROUNDING
    if accurate or reduction.evolving_seconds > limits.MAX_EXACT_SECONDS:
        return factor
    return reduction.evolved()
