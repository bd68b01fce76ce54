"""The circuit that a program's operations go into."""

from collections.abc import Sequence
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Clbit, Measure, Operation, Qubit

from qfid.compiler.conditions import Conditional
from qfid.compiler.size import check_gates, check_width
from qfid.errors import InputError
from qfid.formats.qasm.budget import PAST_EVERY_LIMIT
from qfid.formats.qasm.formulas import BitPattern, Flow, Formula, MeasuredBit, cases
from qfid.formats.qasm.memory import Wire

_CONDITION_STEPS = 100
_MIXED_QUBITS = "a program has either declared qubits or a device's ($0, $1, …), not both"


class CircuitBuilder:
    """A growing circuit, in which each operation is conditioned on the flow's current guard.

    Each measurement gets a bit of its own, so a condition means the same at any later time.
    """

    def __init__(self, flow: Flow) -> None:
        self.flow = flow
        self.is_physical = False  # Whether the qubits are a device's.
        self.measured_wires: set[int] = set()
        self._circuit = QuantumCircuit()
        self._qubits: list[Qubit] = []
        self._bits: list[Clbit] = []
        self._gate_count = 0
        # Consecutive instructions under one formula are collected, and become one `Conditional`.
        self._guard: Any = True
        self._guarded: list[CircuitInstruction] = []
        self._patterns: list[BitPattern] = []
        self._is_negated = False

    def declare(self, size: int) -> list[Wire]:
        """Add this many qubits, and return them."""
        if self.is_physical:
            raise InputError(_MIXED_QUBITS)
        return self._widen_to(len(self._qubits) + size)

    def physical(self, index: int) -> Wire:
        """The device's qubit `$index`. The circuit grows to include it."""
        if self._qubits and not self.is_physical:
            raise InputError(_MIXED_QUBITS)
        self.is_physical = True
        self._widen_to(index + 1)
        return Wire(index)

    def reserve(self, gates: int) -> None:
        """Count gates before they are written, and refuse them if they would be too many."""
        check_gates(self._gate_count + min(gates, PAST_EVERY_LIMIT))
        self._gate_count += gates

    def measure(self, wire: int) -> MeasuredBit:
        """Measure a qubit into a new bit, and return that bit."""
        number = len(self._bits)
        check_width(number + 1, "measurements")
        self.measured_wires.add(wire)
        bit = Clbit()
        self._bits.append(bit)
        self._circuit.add_bits([bit])
        self.append(Measure(), [wire], [bit])
        return MeasuredBit(number)

    def append(
        self, operation: Operation, wires: Sequence[int], bits: Sequence[Clbit] = ()
    ) -> None:
        """Add an operation, in the runs that get here."""
        qubits = [self._qubits[wire] for wire in wires]
        instruction = CircuitInstruction(operation, qubits, bits)
        if self.flow.guard is not self._guard:
            self._write_guarded()
            self._set_guard(self.flow.guard)
        if self._guard is True:
            self._circuit._append(instruction)  # Qiskit's documented fast path.
        elif self._guard is not False:
            self._guarded.append(instruction)

    def add_phase(self, phase: float) -> None:
        """Add a global phase. Under a condition on measured bits it cannot be seen, and is left."""
        if self.flow.guard is True:
            self._circuit.global_phase += phase

    def finish(self) -> QuantumCircuit:
        """The complete circuit."""
        self._write_guarded()
        return self._circuit

    def _widen_to(self, width: int) -> list[Wire]:
        """Add qubits until there are `width`, and return the new ones."""
        check_width(width)
        wires = [Wire(index) for index in range(len(self._qubits), width)]
        if wires:
            qubits = [Qubit() for _ in wires]
            self._qubits += qubits
            self._circuit.add_bits(qubits)
        return wires

    def _write_guarded(self) -> None:
        """Move the instructions collected under the guard into the circuit."""
        if not self._guarded:
            return
        patterns = [self._on_bits(pattern) for pattern in self._patterns]
        body = QuantumCircuit.from_instructions(self._guarded)
        operation = Conditional(body, patterns, negated=self._is_negated)
        self._circuit._append(CircuitInstruction(operation, body.qubits, operation.bits))
        self._guarded = []

    def _on_bits(self, pattern: BitPattern) -> dict[Clbit, bool]:
        return {self._bits[number]: outcome for number, outcome in pattern.items()}

    def _set_guard(self, guard: Any) -> None:
        """Take a new guard, and describe it by the patterns where it holds or, if fewer, fails."""
        self._guard = guard
        if not isinstance(guard, Formula):
            return
        self.flow.budget.spend(_CONDITION_STEPS)
        found = cases(guard, self.flow.budget)
        holding = [pattern for pattern, value in found if value]
        failing = [pattern for pattern, value in found if not value]
        self._is_negated = len(failing) < len(holding)
        self._patterns = failing if self._is_negated else holding
