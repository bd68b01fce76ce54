"""Running a circuit at the cost of the state of its measured qubits, not of its purification."""

import math
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Gate, Instruction

from qfid import limits
from qfid.gates.composite import Composite, Part, Qubits
from qfid.gates.experiment import Experiment
from qfid.gates.flatten import census
from qfid.simulation.evolution import evolve
from qfid.simulation.reduction import Reduction
from qfid.simulation.steps import Step, gate_steps

_MAX_GATES = 200_000  # beside those of the preparations
_LONG = 50  # gates in a part whose result is worth keeping

Head = tuple[Composite, Qubits]
"""An operation on |0…0⟩, and those of its qubits that are measured in the end."""
Prefix = tuple[tuple[Composite, Qubits], ...]


def is_local(experiment: Experiment) -> bool:
    """Whether it prepares one state, and then applies gates to the measured qubits alone."""
    operation, measured = experiment.operation, set(experiment.measured)
    if not operation.parts or operation.times > 1:
        return False
    (first, prepared), *rest = operation.parts
    return (
        getattr(first, "counts_as", None) is not None
        and measured.issubset(prepared)
        and all(isinstance(part, Gate) and measured.issuperset(qubits) for part, qubits in rest)
    )


class ReducedEngine:
    """Exact outcome probabilities. What experiments begin with alike is computed once."""

    def __init__(self) -> None:
        self._reduction = cache(_reduction)
        self._factor = lru_cache(maxsize=16)(self._factor_after)

    def seconds(self, *experiments: Experiment) -> float:
        shared: dict[tuple[Head, Prefix], float] = {}
        seconds = 0.0
        for experiment in experiments:
            head, prefix, tail = _split(experiment)
            if (reduction := self._reduction(head)) is None:
                return math.inf
            gate_seconds = 1e-5 + 3e-9 * reduction.entries
            shared[head, ()] = reduction.seconds
            if prefix:
                shared[head, prefix] = gate_seconds * _gates(prefix)
            seconds += 1e-4 + 5e-7 * 2 ** len(head[1]) + gate_seconds * _gates(tail)
        return seconds + sum(shared.values())

    def probabilities(self, experiment: Experiment) -> NDArray[np.float64]:
        """The distribution over outcomes, indexed with the first measured qubit as bit 0."""
        head, prefix, tail = _split(experiment)
        parts = evolve(self._factor(head, prefix), _steps(tail)).view(float)
        return np.asarray(np.einsum("ij,ij->i", parts, parts))

    def _factor_after(self, head: Head, prefix: Prefix) -> np.ndarray:
        if prefix:
            return evolve(self._factor(head, prefix[:-1]), _steps(prefix[-1:]))
        reduction = self._reduction(head)
        assert reduction is not None
        return reduction.factor()


def _split(experiment: Experiment) -> tuple[Head, Prefix, list[Part]]:
    """The head, the long parts that follow it, and the rest; both on the measured qubits."""
    if not is_local(experiment):
        return (experiment.operation, experiment.measured), (), []
    (first, prepared), *rest = experiment.operation.parts
    place = {qubit: index for index, qubit in enumerate(experiment.measured)}
    tail = [(part, tuple([place[qubit] for qubit in qubits])) for part, qubits in rest]
    prefix = []
    while tail and isinstance(tail[0][0], Composite) and _gates(tail[:1]) > _LONG:
        prefix.append(tail.pop(0))
    return (first, tuple(map(prepared.index, experiment.measured))), tuple(prefix), tail


def _reduction(head: Head) -> Reduction | None:
    operation, kept = head
    if 2 ** len(kept) > limits.MAX_EXACT_AMPLITUDES:
        return None
    # A circuit that calls its states again and again is for the engines that fuse.
    uses = census(operation)
    if not operation.counts_as and (
        uses["oracle_calls"] + uses["copies"] > 2
        or _gates([part for part in operation.parts if not getattr(part[0], "counts_as", None)])
        > _MAX_GATES
    ):
        return None
    return Reduction(_steps([(operation, tuple(range(operation.num_qubits)))]), kept)


def _gates(parts: Sequence[tuple[Instruction, Qubits]]) -> int:
    return sum(census(part)["gates"] if isinstance(part, Composite) else 1 for part, _ in parts)


def _steps(parts: Sequence[tuple[Instruction, Qubits]]) -> Iterator[Step]:
    for part, qubits in parts:
        if isinstance(part, Composite):
            placed = [(inner, tuple([qubits[index] for index in own])) for inner, own in part.parts]
            for _ in range(part.times):
                yield from _steps(placed)
        elif isinstance(part, Gate):
            yield from gate_steps(part, qubits)
        else:
            yield Step(part.name, qubits, part.params)
