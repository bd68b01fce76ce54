"""The state that a circuit leaves on a few qubits, at the cost of that state where possible."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from qfid import limits
from qfid.errors import RefusedError
from qfid.messages import counted
from qfid.simulation.blocks import Block, as_step, kraus_count, last_uses, light_cone, with_channels
from qfid.simulation.contraction import Contraction
from qfid.simulation.evolution import evolve, partial_trace
from qfid.simulation.steps import Step, circuit_steps, moved
from qfid.threads import single_threaded

_QUICK_SECONDS = 0.2  # an evolution that takes less is not worth an alternative
_ROUNDING = 4e-16
_WELL_ABOVE_ROUNDING = 1e-8

# Fitted on a machine with two cores, each to the time of the routine beside it.
_SECONDS_PER_STEP = 1e-5  # `evolve`
_SECONDS_PER_STEP_ENTRY = 3e-9
_QR_SECONDS_PER_ENTRY = 2e-8  # the QR decomposition that narrows a factor
_QR_SECONDS_PER_ENTRY_AND_ROW = 5e-10
_EIGH_SECONDS_PER_DIMENSION_CUBED = 2e-9  # the diagonalisation of a density matrix
_ORDERING_SECONDS_PER_BLOCK = 2e-5  # the search for an order of contraction


class _Segment(NamedTuple):
    """A run of blocks, with the qubits that the factor holds during it and after it."""

    blocks: list[Block]
    during: list[int]
    after: list[int]


class Reduction:
    """Two ways to the state of the `kept` qubits, after steps that start from |0…0⟩.

    One evolves a factor, which holds each qubit only from its first step to its last. The other
    contracts a tensor network. Their forecast seconds are infinite where memory would not do.

    Attributes:
        blocks: The steps that can influence the kept qubits, with dilated channels recovered.
        evolving_seconds: The forecast time of `evolved`.
        entries: A bound on the number of entries in the final factor.
    """

    def __init__(self, steps: Iterable[Step], kept: Sequence[int]) -> None:
        self._kept = kept
        cone = light_cone(list(steps), kept)
        self.blocks = list(with_channels(cone, kept))
        self.evolving_seconds, self.entries = self._forecast_evolution()

    @cached_property
    def contracting_seconds(self) -> float:
        """The forecast time of `contracted`."""
        dimension = 2 ** len(self._kept)
        if dimension > limits.MAX_DIMENSION:
            return math.inf
        return self._contraction.seconds + _EIGH_SECONDS_PER_DIMENSION_CUBED * dimension**3

    @cached_property
    def seconds(self) -> float:
        """The forecast time of `factor`."""
        ordering_seconds = _ORDERING_SECONDS_PER_BLOCK * len(self.blocks)
        if self.evolving_seconds < _QUICK_SECONDS + ordering_seconds:
            return self.evolving_seconds
        return min(self.evolving_seconds, self.contracting_seconds)

    @property
    def prefers_evolving(self) -> bool:
        return self.seconds == self.evolving_seconds

    def factor(self) -> np.ndarray:
        """A factor of the state, by the quicker way."""
        return self.evolved() if self.prefers_evolving else self.contracted()

    def evolved(self) -> np.ndarray:
        """A factor that is itself accurate to rounding."""
        factor = np.ones((1, 1), dtype=complex)
        for segment in self._segments():
            new_rows = 2 ** len(segment.during) - len(factor)  # new qubits begin in |0⟩
            factor = np.pad(factor, [(0, new_rows), (0, 0)])
            place = {qubit: index for index, qubit in enumerate(segment.during)}
            steps = [as_step(block) for block in segment.blocks]
            factor = evolve(factor, moved(steps, place))
            factor = partial_trace(factor, [place[qubit] for qubit in segment.after])
        return factor

    def contracted(self) -> np.ndarray:
        """A factor of a density matrix that is accurate to rounding."""
        values, vectors = np.linalg.eigh(self._contraction.density_matrix())
        # Rounding that made one eigenvalue negative has made others positive by about as much.
        genuine = values > max(_ROUNDING, -2 * values[0])
        weights = values[genuine] / values[genuine].sum()
        return np.asarray(vectors[:, genuine] * np.sqrt(weights))

    @cached_property
    def _contraction(self) -> Contraction:
        return Contraction(self.blocks, self._kept)

    def _segments(self) -> Iterator[_Segment]:
        """The blocks, cut wherever a qubit is first or last used."""
        last_use = last_uses(self.blocks, self._kept)
        held: dict[int, None] = {}  # an ordered set
        run: list[Block] = []
        for index, block in enumerate(self.blocks):
            fresh = [qubit for qubit in block.qubits if qubit not in held]
            if fresh and run:
                yield _Segment(run, during=list(held), after=list(held))
                run = []
            held.update(dict.fromkeys(fresh))
            run.append(block)
            if any(last_use[qubit] == index for qubit in block.qubits):
                remaining = [qubit for qubit in held if last_use[qubit] > index]
                yield _Segment(run, during=list(held), after=remaining)
                held = dict.fromkeys(remaining)
                run = []
        held.update(dict.fromkeys(self._kept))
        yield _Segment(run, during=list(held), after=list(self._kept))

    def _forecast_evolution(self) -> tuple[float, int]:
        """The seconds of `evolved`, and a bound on the entries of the final factor."""
        seconds = 0.0
        columns = 1
        for segment in self._segments():
            rows = 2 ** len(segment.during)
            kraus_counts = [kraus_count(block) for block in segment.blocks]
            kraus_counts.append(1)  # padding and reordering the factor cost about one gate
            for branches in kraus_counts:
                if rows * columns * branches > limits.MAX_EXACT_AMPLITUDES:
                    return math.inf, min(4 ** len(self._kept), limits.MAX_EXACT_AMPLITUDES)
                seconds += branches * step_seconds(rows * columns)
                if branches > 1:
                    seconds += _narrowing_seconds(rows, columns * branches)
                    columns = min(rows, columns * branches)
            discarded = len(segment.during) - len(segment.after)
            rows = 2 ** len(segment.after)
            columns *= 2**discarded
            seconds += _narrowing_seconds(rows, columns)
            columns = min(rows, columns)
        return seconds, rows * columns


def step_seconds(entries: int) -> float:
    """The forecast time for `evolve` to apply one gate to a factor with so many entries."""
    return _SECONDS_PER_STEP + _SECONDS_PER_STEP_ENTRY * entries


def _narrowing_seconds(rows: int, columns: int) -> float:
    if columns <= rows:
        return 0.0
    return (_QR_SECONDS_PER_ENTRY + _QR_SECONDS_PER_ENTRY_AND_ROW * rows) * rows * columns


@single_threaded()
def prepared_factor(circuit: QuantumCircuit, system: Sequence[int]) -> np.ndarray:
    """A factor of the state that a lowered circuit leaves on `system`."""
    reduction = Reduction(circuit_steps(circuit, range(circuit.num_qubits)), system)
    if reduction.seconds > limits.MAX_EXACT_SECONDS:
        raise RefusedError(
            f"the state of {counted(len(system), 'qubit')}, from a circuit of {len(circuit):,} "
            f"gates on {circuit.num_qubits:,}, is too large to compute classically; name fewer "
            "qubits with system=[...], or use a shallower circuit. A simulated estimate reaches "
            "further only for a state of low rank, from circuits that are shallow along a line"
        )
    if reduction.prefers_evolving:
        return reduction.evolved()
    factor = reduction.contracted()
    # The root of an eigenvalue near rounding has only half its digits; evolving keeps them all.
    eigenvalues = np.linalg.norm(factor, axis=0) ** 2
    accurate = len(eigenvalues) == len(factor) and eigenvalues.min() > _WELL_ABOVE_ROUNDING
    if accurate or reduction.evolving_seconds > limits.MAX_EXACT_SECONDS:
        return factor
    return reduction.evolved()
