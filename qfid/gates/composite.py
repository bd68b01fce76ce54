"""Circuits as a hierarchy of shared, immutable operations.

Qiskit copies a sub-gate at each use. These operations are built once and referred to, so a
circuit of a billion gates is a few thousand objects, and can be counted and simulated as such.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, Self

from qiskit.circuit import Gate, Instruction, QuantumCircuit

from qfid.errors import InputError, RefusedError

Qubits = tuple[int, ...]
Part = tuple[Instruction, Qubits]
"""An operation, and the qubits that it acts on."""

PREFIX = "qfid_"
"""The start of every composite's name. Qiskit and Aer tell gates apart by name alone."""

_MAX_UNROLLED = 5_000


class Composite(Instruction):
    """An operation that applies its `parts` in order, `times` over.

    Make one with `compose` or `repeat`.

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
        Instruction.__init__(self, PREFIX + name, num_qubits, num_clbits=0, params=[], label=name)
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
        """A circuit that runs `body`, `times` over.

        Only a channel is written as a loop. A gate may go to hardware, which has no loops.
        """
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

    # A composite never changes, so it is its own copy, and is compared by identity.

    def copy(self, name: str | None = None) -> Self:
        return self

    def __deepcopy__(self, memo: Any = None) -> Self:
        return self

    __eq__ = object.__eq__
    __hash__ = object.__hash__


class CompositeGate(Composite, Gate):
    """A composite of unitary parts. It knows its inverse."""

    def inverse(self, annotated: bool = False) -> Composite:
        return self.inverse_of or self._inverse

    @cached_property
    def _inverse(self) -> Composite:
        return _Inverse(self)


class _Inverse(CompositeGate):
    """The inverse of a composite gate.

    Its parts are inverted only when asked for, since a simulator mostly needs just the adjoint.
    """

    inverse_of: Composite

    def __init__(self, gate: CompositeGate) -> None:
        super().__init__(
            f"{gate.label}_dg", gate.num_qubits, (), times=gate.times, counts_as=gate.counts_as
        )
        self.inverse_of = gate

    @cached_property
    def parts(self) -> tuple[Part, ...]:
        backwards = reversed(self.inverse_of.parts)
        return tuple((operation.inverse(), qubits) for operation, qubits in backwards)


def compose(
    name: str,
    num_qubits: int,
    parts: Iterable[tuple[Instruction, Sequence[int]]],
    *,
    times: int = 1,
    counts_as: str | None = None,
    scratch: Qubits = (),
) -> Composite:
    """The composite of `parts`: a `Gate` if they all are. Parts on no qubits are left out."""
    kept = [(operation, tuple(qubits)) for operation, qubits in parts if len(qubits)]
    unitary = all(isinstance(operation, Gate) for operation, _ in kept)
    kind = CompositeGate if unitary else Composite
    return kind(name, num_qubits, tuple(kept), times=times, counts_as=counts_as, scratch=scratch)


def repeat(operation: Instruction, times: int, *, name: str | None = None) -> Composite:
    """The composite that applies `operation`, `times` in a row."""
    if times < 1:
        raise InputError(f"an operation must be repeated at least once, not {times} times")
    width = operation.num_qubits
    name = name or f"{operation.label or operation.name}_x{times}"
    return compose(name, width, [(operation, range(width))], times=times)


def registers(*sizes: int) -> list[Qubits]:
    """Consecutive runs of qubit indices, of the given sizes."""
    runs = []
    start = 0
    for size in sizes:
        runs.append(tuple(range(start, start + size)))
        start += size
    return runs
