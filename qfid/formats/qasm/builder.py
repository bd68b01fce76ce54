"""The circuit that a program's operations go into."""

from collections.abc import Sequence
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Clbit, Measure, Operation, Qubit

from qfid.compiler.conditions import Conditional
from qfid.compiler.size import check_gates, check_width
from qfid.errors import InputError
from qfid.formats.qasm.flow import Flow
from qfid.formats.qasm.memory import Wire
from qfid.formats.qasm.pending import Outcome, cases

_CONDITION_STEPS = 100
_MIXED = "a program has either declared qubits or a device's ($0, $1, …), not both"


class Builder:
    """Each measurement gets a bit of its own, so a condition means the same at any later time."""

    def __init__(self, flow: Flow) -> None:
        self.flow = flow
        self.is_physical = False
        self._circuit = QuantumCircuit()
        self._qubits: list[Qubit] = []
        self._bits: list[Clbit] = []
        self._gates = 0
        self._guard: Any = True
        self._guarded: list[CircuitInstruction] = []
        self._patterns: tuple[list[dict[int, bool]], bool] = ([], False)

    def declare(self, size: int) -> list[Wire]:
        if self.is_physical:
            raise InputError(_MIXED)
        return self._widen(len(self._qubits) + size)

    def physical(self, index: int) -> Wire:
        if self._qubits and not self.is_physical:
            raise InputError(_MIXED)
        self.is_physical = True
        self._widen(index + 1)
        return Wire(index)

    def foresee(self, gates: int) -> None:
        """Refuse now what would be refused after this many more gates."""
        check_gates(self._gates + min(gates, 10**18))

    def count(self, gates: int) -> None:
        self.foresee(gates)
        self._gates += gates

    def measure(self, wire: int) -> Outcome:
        check_width(len(self._bits) + 1, "measurements")
        self._bits.append(Clbit())
        self._circuit.add_bits(self._bits[-1:])
        self.append(Measure(), [wire], self._bits[-1:])
        return Outcome(len(self._bits) - 1)

    def append(
        self, operation: Operation, wires: Sequence[int], bits: Sequence[Clbit] = ()
    ) -> None:
        instruction = CircuitInstruction(operation, [self._qubits[wire] for wire in wires], bits)
        if self.flow.guard is not self._guard:
            self._change_guard(self.flow.guard)
        if self._guard is True:
            self._circuit._append(instruction)  # Qiskit's documented fast path.
        elif self._guard is not False:
            self._guarded.append(instruction)

    def add_phase(self, phase: float) -> None:
        if self.flow.guard is True:  # Under a condition on measured bits, it cannot be seen.
            self._circuit.global_phase += phase

    def finish(self) -> QuantumCircuit:
        self._change_guard(True)
        return self._circuit

    def _widen(self, width: int) -> list[Wire]:
        check_width(width)
        wires = [Wire(index) for index in range(len(self._qubits), width)]
        if added := [Qubit() for _ in wires]:
            self._qubits += added
            self._circuit.add_bits(added)
        return wires

    def _change_guard(self, guard: Any) -> None:
        if self._guarded:
            patterns, negated = self._patterns
            placed = [{self._bits[n]: value for n, value in each.items()} for each in patterns]
            body = QuantumCircuit.from_instructions(self._guarded)
            operation = Conditional(body, placed, negated=negated)
            self._circuit._append(CircuitInstruction(operation, body.qubits, operation.bits))
        self._guard, self._guarded = guard, []
        if not isinstance(guard, bool):
            self.flow.budget.spend(_CONDITION_STEPS)
            found = cases(guard, self.flow.budget)
            holds, fails = (
                [p for p, value in found if bool(value) is side] for side in (True, False)
            )
            self._patterns = (fails, True) if len(fails) < len(holds) else (holds, False)
