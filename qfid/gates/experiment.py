"""What to run: an operation on |0…0⟩, the qubits to measure, and how often."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from functools import cache

from qiskit.circuit import QuantumCircuit

from qfid.gates.bases import Basis
from qfid.gates.basic import work_qubits, zero_phase
from qfid.gates.composite import Composite, Part, Qubits, compose, repeat
from qfid.gates.flatten import census, flatten
from qfid.hardware.dynamic import Postselect, append_dynamic
from qfid.hardware.instructions import nested_steps


@dataclass(frozen=True, eq=False)
class DynamicCopy:
    """A preparation that uses classical bits, which no composite can hold.

    Attributes:
        circuit: On the qubits of its experiments' operation.
        name: That of its state.
    """

    circuit: QuantumCircuit
    postselect: Postselect
    name: str

    @property
    def two_qubit_gates(self) -> int:
        """In CX, and as if every condition were met."""
        inner = [step for step, _ in nested_steps(self.circuit) if not step.is_control_flow()]
        return sum(census(step.operation)["two_qubit_gates"] for step in inner)


@dataclass(frozen=True)
class Experiment:
    """`operation` on |0…0⟩, then a measurement of the qubits in `measured`, `shots` times.

    `line` says that the qubits are ordered so that gates are mostly between neighbours, and
    `power` is the factor by which Grover's operator has multiplied the angle being measured.
    `site` says which of a run's backends it is bound for. With a `layout`, it must run on
    those qubits of that backend, gate for gate as it is. A `basis` turns each measured qubit
    after the operation, which many experiments can then share. A `dynamic` preparation comes
    before the operation, and its own bits stand to the left of the others in each outcome.
    """

    operation: Composite
    measured: Qubits
    shots: int = 1
    _: KW_ONLY
    line: bool = False
    power: int = 1
    site: int = 0
    layout: Qubits | None = None
    basis: Basis | None = None
    dynamic: DynamicCopy | None = None

    @property
    def name(self) -> str:
        return self.basis.name if self.basis else self.operation.label

    @property
    def bits(self) -> int:
        """The length of an outcome."""
        own_bits = self.dynamic.circuit.num_clbits if self.dynamic else 0
        return len(self.measured) + own_bits

    def circuit(self, *, blocks: bool = False, loops: bool = True) -> QuantumCircuit:
        """The measured circuit in standard gates, or with `blocks`, in named ones."""
        body = self.operation.definition if blocks else flatten(self.operation, loops=loops)
        places = self.layout if self.layout and not blocks else range(body.num_qubits)
        circuit = QuantumCircuit(max(places) + 1, self.bits, name=self.name)
        if self.dynamic:
            first_bit = len(self.measured)
            append_dynamic(self.dynamic.circuit, circuit, qubits=places, first_bit=first_bit)
        circuit.compose(body, places, inplace=True, copy=False)
        measured = [places[qubit] for qubit in self.measured]
        if self.basis:
            for qubit, angles in zip(measured, self.basis.angles, strict=True):
                circuit.u(*angles, qubit)
        circuit.measure(measured, range(len(measured)))
        circuit.metadata = {"shots": self.shots}
        return circuit


def amplifier(test: Experiment, *, has_work: bool = False) -> Callable[[int], Experiment]:
    """From a test that reads all zeros with probability sin²θ, its Grover circuits by power K.

    Each uses the test's operation K times. It reads all zeros with probability sin²(Kθ) for odd
    K, and cos²(Kθ) for even K. With `has_work`, the test's last qubit is clean and can be borrowed.
    """
    own = tuple(range(test.operation.num_qubits))
    operator = cache(lambda: grover(test, has_work=has_work))

    def amplified(power: int) -> Experiment:
        if power == 1:
            return test
        width = operator().num_qubits
        parts: list[Part] = [(repeat(operator(), power // 2), tuple(range(width)))]
        if power % 2:
            parts.append((test.operation, own))
        measured = test.measured if power % 2 else own[: len(own) - has_work]
        circuit = compose("amplified", width, parts)
        return replace(test, operation=circuit, measured=measured, power=power)

    return amplified


def grover(test: Experiment, *, has_work: bool) -> Composite:
    """Turns |0…0⟩ within a plane, by π − 2θ. Qubits: the test's, and a work qubit if need be."""
    operation = test.operation
    own = tuple(range(operation.num_qubits))
    data = own[:-1] if has_work else own
    width = len(data) + max(work_qubits(len(data)), has_work)
    on_success = reflection(test.measured, work=width - 1)
    on_zero = reflection(data, work=width - 1)
    return compose(
        "grover", width, [(operation, own), on_success, (operation.inverse(), own), on_zero]
    )


def reflection(qubits: Qubits, *, work: int) -> Part:
    """Flips the sign where these qubits are all 0. It may borrow the clean qubit `work`."""
    borrowed = (work,) * work_qubits(len(qubits))
    return _sign_flip(len(qubits)), borrowed + tuple(sorted(qubits, reverse=True))


@cache
def _sign_flip(size: int) -> Composite:
    return zero_phase(size, math.pi)
