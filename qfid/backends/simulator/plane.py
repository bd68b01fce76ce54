"""Phase estimation on a Grover operator, with one qubit in place of all the test's.

The test's qubits keep to a plane. Running each of the circuit's distinct operations on a basis of
that plane gives its matrix there, and confirms that it stays there.
"""

from collections.abc import Callable

import numpy as np
from qiskit.circuit.library import UnitaryGate

from qfid.backends.simulator.linear_maps import Matrix
from qfid.compiler.synthesis import nearest_isometry
from qfid.errors import BackendError
from qfid.gates.composite import Composite, Part, Qubits, compose
from qfid.gates.grover_phase import GroverPhase

Apply = Callable[[Composite, np.ndarray], Matrix]
"""Gives the state vector after a gate."""

_PARALLEL = 1e-8  # a smaller turn is lost in rounding, and is far below any reading's resolution
_MAX_LEAK = 1e-7


class SplitCircuit:
    """The circuit's parts, sorted into those on the register and pieces on the test's qubits.

    A piece is one pass of a part, on the test's qubits and then its control, if it has one. In the
    smaller circuit that is run, wire 0 stands for the plane, and the register follows.
    """

    def __init__(self, circuit: GroverPhase) -> None:
        self._circuit = circuit
        self._test_width = circuit.first
        self._width = 1 + circuit.num_qubits - self._test_width
        self._window, _ = circuit.parts[0]
        self._parts = circuit.parts[1:]
        self._pieces: dict[Part, Composite] = {}

    def wire(self, qubit: int) -> int:
        """The wire of one of the register's qubits."""
        return 1 + qubit - self._test_width

    def passes(self) -> dict[Composite, int]:
        """What `final_state` runs, and how often, for a forecast."""
        passes = {}
        on_register = []
        for part, qubits in self._parts:
            if min(qubits) >= self._test_width:
                on_register.append((part, self._register_wires(qubits)))
                continue
            piece = self._piece(part, qubits)
            controls = piece.num_qubits - self._test_width
            passes[piece] = 2 * 2**controls  # each basis vector, with each value of the control
        passes[self._window] = 1
        passes[compose("register", self._width, on_register)] = 1
        return passes

    def final_state(self, apply: Apply) -> Matrix:
        """The state vector of the plane's qubit and the register, when the circuit ends."""
        # The window has many gates, so it is prepared before the other qubits join.
        window = apply(self._window, _zero_state(self._window.num_qubits))
        start = np.zeros(2**self._width, dtype=complex)
        start[: 2 * len(window) : 2] = window
        return apply(self._on_the_plane(apply), start)

    def _on_the_plane(self, apply: Apply) -> Composite:
        """The circuit after the window, with each part on the test's qubits as a small matrix."""
        grover = self._circuit.grover
        plane = _Plane(self._piece(grover, tuple(range(grover.num_qubits))), apply)
        parts = []
        for part, qubits in self._parts:
            wires = self._register_wires(qubits)
            if len(wires) == len(qubits):
                parts.append((part, wires))
            elif part is self._circuit.test:
                plane.carry(self._piece(part, qubits))
            else:
                one_pass = plane.matrix(self._piece(part, qubits))
                power = np.linalg.matrix_power(one_pass, part.times)
                parts.append((UnitaryGate(power, check_input=False), (0, *wires)))
        return compose("on_the_plane", self._width, parts)

    def _register_wires(self, qubits: Qubits) -> Qubits:
        """The wires of those of the qubits that are in the register."""
        return tuple(self.wire(qubit) for qubit in qubits if qubit >= self._test_width)

    def _piece(self, part: Composite, qubits: Qubits) -> Composite:
        """The piece of a part. Parts that differ only in their control or power share one."""
        grover = self._circuit.grover
        repeats_grover = bool(part.parts) and part.parts[0][0] is grover
        if repeats_grover:
            part = grover
        control = self._test_width
        piece_qubits = tuple(min(qubit, control) for qubit in qubits)
        placed = (part, piece_qubits)
        if placed not in self._pieces:
            width = self._test_width + 1 if control in piece_qubits else self._test_width
            self._pieces[placed] = compose(part.label, width, [placed])
        return self._pieces[placed]


class _Plane:
    """An orthonormal basis: |0…0⟩, and what Grover's operator adds to it, if anything."""

    def __init__(self, grover: Composite, apply: Apply) -> None:
        self._apply = apply
        start = _zero_state(grover.num_qubits)
        image = apply(grover, start)
        added = image.copy()
        added[0] = 0
        self._turn = float(np.linalg.norm(added))
        self._basis: list[np.ndarray] = [start]
        images = [image]
        if self._turn > _PARALLEL:
            second = added / self._turn
            self._basis.append(second)
            images.append(apply(grover, second))
        self._matrices = {grover: self._projected(grover, images)}

    def carry(self, piece: Composite) -> None:
        """Apply an operation that takes the plane elsewhere."""
        self._basis = [self._apply(piece, vector) for vector in self._basis]
        self._matrices.clear()

    def matrix(self, piece: Composite) -> Matrix:
        """The piece's matrix on the plane's qubit, and on its control if it has one."""
        if piece not in self._matrices:
            control_dimension = 2**piece.num_qubits // len(self._basis[0])
            images = []
            for control in np.eye(control_dimension):
                for vector in self._basis:
                    images.append(self._apply(piece, np.kron(control, vector)))
            self._matrices[piece] = self._projected(piece, images)
        return self._matrices[piece]

    def _projected(self, piece: Composite, images: list[Matrix]) -> Matrix:
        """The piece's matrix, from its images of the basis for each value of its control."""
        basis = np.array(self._basis)
        columns = []
        for index, image in enumerate(images):
            by_control = image.reshape(-1, basis.shape[1])
            overlaps = by_control @ basis.conj().T
            leak = np.linalg.norm(by_control - overlaps @ basis)
            # The second vector is only as exact, and matters only as much, as the turn is large.
            if index % len(basis) == 1:
                leak *= self._turn
            if not leak < _MAX_LEAK:
                raise BackendError(f"{piece.label} leaves the plane of its rotation by {leak:.1e}")
            columns.append(overlaps.ravel())
        unitary = nearest_isometry(np.transpose(columns))  # or powers would magnify rounding
        if len(basis) == 1:  # The plane has collapsed to a line, so its qubit is idle.
            return np.kron(unitary, np.eye(2))
        return unitary


def _zero_state(qubits: int) -> Matrix:
    return np.eye(1, 2**qubits, dtype=complex)[0]
