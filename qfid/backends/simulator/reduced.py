"""Running a circuit at the cost of the state of its measured qubits, not of its purification."""

import math
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Gate, Instruction

from qfid import limits
from qfid.backends.simulator.regrouping import placed_parts
from qfid.gates.composite import Composite, Part, Qubits
from qfid.gates.experiment import Experiment
from qfid.gates.flatten import census
from qfid.simulation.evolution import evolve
from qfid.simulation.reduction import Reduction, step_seconds
from qfid.simulation.steps import Step, gate_steps

_MAX_PREPARATIONS = 2
_MAX_GATES = 200_000  # beside those of the preparations
_LONG_PART_GATES = 50  # the state after a longer part is worth keeping
_KEPT_STATES = 16

# Fitted to the time of drawing one experiment's counts, on a machine with two cores.
_SECONDS_PER_EXPERIMENT = 1e-4
_SECONDS_PER_OUTCOME = 5e-7


class _Head(NamedTuple):
    """An operation on |0…0⟩, and those of its qubits that are measured in the end."""

    operation: Composite
    measured: Qubits


_Prefix = tuple[Part, ...]


class _Sections(NamedTuple):
    """An experiment as its head, the long parts that follow that, and the rest.

    The prefix and the tail act on the measured qubits, numbered in their order.
    """

    head: _Head
    prefix: _Prefix
    tail: list[Part]


def is_local(experiment: Experiment) -> bool:
    """Whether it prepares one state, and then applies gates to the measured qubits alone."""
    operation = experiment.operation
    if not operation.parts or operation.times > 1:
        return False
    (first, prepared), *rest = operation.parts
    measured = set(experiment.measured)
    if not _is_preparation(first) or not measured.issubset(prepared):
        return False
    return all(isinstance(part, Gate) and measured.issuperset(qubits) for part, qubits in rest)


class ReducedEngine:
    """Computes exact outcome probabilities. What experiments begin with alike is computed once."""

    def __init__(self) -> None:
        self._reduction = cache(_reduction)
        self._factor = lru_cache(maxsize=_KEPT_STATES)(self._compute_factor)

    def seconds(self, *experiments: Experiment) -> float:
        """The forecast time of the experiments, or infinity if one is not for this engine."""
        shared_seconds: dict[tuple[_Head, _Prefix], float] = {}
        own_seconds = 0.0
        for experiment in experiments:
            head, prefix, tail = _sections(experiment)
            reduction = self._reduction(head)
            if reduction is None:
                return math.inf
            gate_seconds = step_seconds(reduction.entries)
            shared_seconds[head, ()] = reduction.seconds
            if prefix:
                shared_seconds[head, prefix] = gate_seconds * _gate_count(prefix)
            sampling = _SECONDS_PER_EXPERIMENT + _SECONDS_PER_OUTCOME * 2 ** len(head.measured)
            own_seconds += sampling + gate_seconds * _gate_count(tail)
        return own_seconds + sum(shared_seconds.values())

    def probabilities(self, experiment: Experiment) -> NDArray[np.float64]:
        """The distribution over outcomes, indexed with the first measured qubit as bit 0."""
        head, prefix, tail = _sections(experiment)
        factor = evolve(self._factor(head, prefix), _steps(tail))
        real_and_imaginary = factor.view(float)
        return np.asarray(np.einsum("ij,ij->i", real_and_imaginary, real_and_imaginary))

    def _compute_factor(self, head: _Head, prefix: _Prefix) -> np.ndarray:
        """A factor of the measured qubits' state after the head and the prefix."""
        if prefix:
            before_last = self._factor(head, prefix[:-1])
            return evolve(before_last, _steps(prefix[-1:]))
        reduction = self._reduction(head)
        assert reduction is not None
        return reduction.factor()


def _sections(experiment: Experiment) -> _Sections:
    if not is_local(experiment):
        return _Sections(_Head(experiment.operation, experiment.measured), prefix=(), tail=[])
    (preparation, prepared), *rest = experiment.operation.parts
    head = _Head(preparation, tuple([prepared.index(qubit) for qubit in experiment.measured]))
    place = {qubit: index for index, qubit in enumerate(experiment.measured)}
    tail = placed_parts(rest, place)
    prefix = []
    while tail and _gates_in(tail[0][0]) > _LONG_PART_GATES:
        prefix.append(tail.pop(0))
    return _Sections(head, tuple(prefix), tail)


def _reduction(head: _Head) -> Reduction | None:
    """The ways to the measured qubits' state, or None if the head is not for this engine."""
    operation, measured = head
    if 2 ** len(measured) > limits.MAX_EXACT_AMPLITUDES or _is_better_fused(operation):
        return None
    all_qubits = tuple(range(operation.num_qubits))
    return Reduction(_steps([(operation, all_qubits)]), measured)


def _is_better_fused(operation: Composite) -> bool:
    """Whether it calls its states again and again, or has very many other gates."""
    if _is_preparation(operation):
        return False
    uses = census(operation)
    if uses["oracle_calls"] + uses["copies"] > _MAX_PREPARATIONS:
        return True
    others = [(part, qubits) for part, qubits in operation.parts if not _is_preparation(part)]
    return _gate_count(others) > _MAX_GATES


def _is_preparation(operation: Instruction) -> bool:
    """Whether it is one call to an oracle, or one copy of a state."""
    return getattr(operation, "counts_as", None) is not None


def _gate_count(parts: Sequence[Part]) -> int:
    return sum([_gates_in(part) for part, _ in parts])


def _gates_in(operation: Instruction) -> int:
    return census(operation)["gates"] if isinstance(operation, Composite) else 1


def _steps(parts: Sequence[Part]) -> Iterator[Step]:
    for part, qubits in parts:
        if isinstance(part, Composite):
            body = placed_parts(part.parts, qubits)
            for _ in range(part.times):
                yield from _steps(body)
        elif isinstance(part, Gate):
            yield from gate_steps(part, qubits)
        else:
            yield Step(part.name, qubits, part.params)
