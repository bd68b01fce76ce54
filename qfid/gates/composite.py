"""Circuits as a hierarchy of shared, immutable operations.

Qiskit copies a sub-gate at each use. These operations are built once and referred to, so a
circuit of a billion gates is a few thousand objects, and can be counted and simulated as such.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, Self

from qiskit.circuit import Gate, Instruction, QuantumCircuit

from qfid.errors import InputError, RefusedError

Qubits = tuple[int, ...]
Part = tuple[Instruction, Qubits]

PREFIX = "qfid_"
"""Qiskit and Aer identify gates by name, so ours must not collide with theirs."""

_MAX_UNROLLED = 5_000


class Composite(Instruction):
    """`parts`, applied in order, `times` over. Make one with `compose` or `repeat`.

    Attributes:
        counts_as: The resource that one use consumes: "oracle_calls", "copies" or None.
        scratch: Qubits that it finds in |0⟩, and ends by resetting.
        inverse_of: The composite that this one was made from by `inverse`.
    """

    def __init__(
        self,
        name: str,
        num_qubits: int,
        parts: tuple[Part, ...],
        *,
        times: int = 1,
        counts_as: str | None = None,
        scratch: Qubits = (),
    ) -> None:
        Instruction.__init__(self, PREFIX + name, num_qubits, 0, [], label=name)
        self._parts = parts
        self.times = times
        self.counts_as = counts_as
        self.scratch = scratch
        self.inverse_of: Composite | None = None

    @property
    def parts(self) -> tuple[Part, ...]:
        """Pairs of an operation, composite or standard, and the qubits that it acts on."""
        return self._parts

    def _define(self) -> None:
        # Qiskit's transpiler panics on a loop inside a definition, so this one is unrolled.
        if self.times > _MAX_UNROLLED:
            raise RefusedError(
                f"{self.label} has {self.times:,} steps, too many to unroll; plan.circuits() and "
                "Experiment.circuit() write a channel's steps as a loop"
            )
        circuit = QuantumCircuit(self.num_qubits)
        for operation, qubits in self.parts:
            circuit.append(operation, qubits, copy=False)
        self.definition = self.repeated(circuit, loop=False)

    def repeated(self, body: QuantumCircuit, *, loop: bool) -> QuantumCircuit:
        """`body`, `times` over. Only a channel's can be a loop: hardware has none."""
        if self.times == 1:
            return body
        circuit = body.copy_empty_like()
        circuit.global_phase = 0
        if loop and not isinstance(self, Gate):
            circuit.for_loop(range(self.times), None, body, circuit.qubits, [])
        else:
            for _ in range(self.times):
                circuit.compose(body, inplace=True, copy=False)
        return circuit

    def copy(self, name: str | None = None) -> Self:
        return self

    def __deepcopy__(self, memo: Any = None) -> Self:
        return self

    __eq__, __hash__ = object.__eq__, object.__hash__


class CompositeGate(Composite, Gate):
    """A composite of unitary parts. It knows its inverse."""

    def inverse(self, annotated: bool = False) -> Composite:
        return self.inverse_of or self._inverse

    @cached_property
    def _inverse(self) -> Composite:
        return _Inverse(self)


class _Inverse(CompositeGate):
    """Its parts are inverted only when asked for: a simulator mostly needs just the adjoint."""

    inverse_of: Composite

    def __init__(self, gate: CompositeGate) -> None:
        super().__init__(
            f"{gate.label}_dg", gate.num_qubits, (), times=gate.times, counts_as=gate.counts_as
        )
        self.inverse_of = gate

    @cached_property
    def parts(self) -> tuple[Part, ...]:
        return tuple((part.inverse(), qubits) for part, qubits in reversed(self.inverse_of.parts))


def compose(
    name: str, num_qubits: int, parts: Iterable[tuple[Instruction, Sequence[int]]], **options: Any
) -> Composite:
    """The composite of `parts`: a `Gate` if they all are. Parts on no qubits are left out."""
    frozen = tuple([(operation, tuple(qubits)) for operation, qubits in parts if len(qubits)])
    unitary = all(isinstance(operation, Gate) for operation, _ in frozen)
    return (CompositeGate if unitary else Composite)(name, num_qubits, frozen, **options)


def repeat(operation: Instruction, times: int, *, name: str | None = None) -> Composite:
    """`operation`, `times` in a row."""
    if times < 1:
        raise InputError(f"an operation must be repeated at least once, not {times} times")
    width = operation.num_qubits
    name = name or f"{operation.label or operation.name}_x{times}"
    return compose(name, width, [(operation, range(width))], times=times)


def registers(*sizes: int) -> list[Qubits]:
    """Consecutive runs of qubit indices, of the given sizes."""
    return [tuple(range(*ends)) for ends in pairwise(accumulate(sizes, initial=0))]
