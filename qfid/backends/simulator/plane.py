"""Phase estimation on a Grover operator, with one qubit in place of all the test's.

The test's qubits keep to a plane. Running each of the circuit's distinct operations on a basis of
that plane gives its matrix there, and confirms that it stays there.
"""

from collections.abc import Callable

import numpy as np
from qiskit.circuit.library import UnitaryGate

from qfid.backends.simulator.factors import Matrix
from qfid.errors import BackendError
from qfid.gates.composite import Composite, Part, Qubits, compose
from qfid.gates.grover_phase import GroverPhase

Apply = Callable[[Composite, Matrix], Matrix]

_PARALLEL = 1e-8  # a smaller turn is lost in rounding, and is far below any reading's resolution
_LEAK = 1e-7


class SplitCircuit:
    """The circuit's parts, sorted into those on the register and pieces on the test's qubits.

    A piece is one pass of a part, on the test's qubits and then its control, if it has one.
    """

    def __init__(self, circuit: GroverPhase) -> None:
        self._circuit, self._width = circuit, 1 + circuit.num_qubits - circuit.first
        (self._window, _), *self._parts = circuit.parts
        self._pieces: dict[Part, Composite] = {}

    def passes(self) -> dict[Composite, int]:
        """What `final_state` runs, and how often: to cost them by."""
        first, parts = self._circuit.first, self._parts
        pieces = (self._piece(*part) for part in parts if min(part[1]) < first)
        register = [(part, self._in_register(on)) for part, on in parts if min(on) >= first]
        counts = {piece: 2 ** (1 + piece.num_qubits - first) for piece in pieces}
        return counts | {self._window: 1, compose("register", self._width, register): 1}

    def final_state(self, apply: Apply) -> Matrix:
        """Of the plane's qubit and then the register."""
        # The window has many gates, so it is prepared before the other qubits join.
        start, points = np.zeros(2**self._width, dtype=complex), 2**self._window.num_qubits
        start[: 2 * points : 2] = apply(self._window, np.eye(1, points, dtype=complex)[0])
        return apply(self._on_the_plane(apply), start)

    def _on_the_plane(self, apply: Apply) -> Composite:
        grover = self._circuit.grover
        plane, parts = _Plane(self._piece(grover, tuple(range(grover.num_qubits))), apply), []
        for part, qubits in self._parts:
            register = self._in_register(qubits)
            if len(register) == len(qubits):
                parts.append((part, register))
            elif part is self._circuit.test:
                plane.carry(self._piece(part, qubits))
            else:
                power = np.linalg.matrix_power(plane.matrix(self._piece(part, qubits)), part.times)
                parts.append((UnitaryGate(power, check_input=False), (0, *register)))
        return compose("on_the_plane", self._width, parts)

    def _in_register(self, qubits: Qubits) -> Qubits:
        first = self._circuit.first
        return tuple(1 + qubit - first for qubit in qubits if qubit >= first)

    def _piece(self, part: Composite, qubits: Qubits) -> Composite:
        first, grover = self._circuit.first, self._circuit.grover
        if part.parts and part.parts[0][0] is grover:
            part = grover
        placed = (part, tuple(min(qubit, first) for qubit in qubits))
        if placed not in self._pieces:
            self._pieces[placed] = compose(part.label, first + (first in placed[1]), [placed])
        return self._pieces[placed]


class _Plane:
    """An orthonormal basis: |0…0⟩, and what Grover's operator adds to it, if anything."""

    def __init__(self, grover: Composite, apply: Apply) -> None:
        self._apply, self._matrices = apply, dict[Composite, Matrix]()
        start = np.eye(1, 2**grover.num_qubits, dtype=complex)[0]
        image = apply(grover, start)
        added = np.append(0, image[1:])
        self._turn = float(np.linalg.norm(added))
        self._basis = [start, added / self._turn] if self._turn > _PARALLEL else [start]
        images = [image, *(apply(grover, vector) for vector in self._basis[1:])]
        self._matrices[grover] = self._projected(grover, images)

    def carry(self, piece: Composite) -> None:
        """Apply an operation that takes the plane elsewhere."""
        self._basis = [self._apply(piece, vector) for vector in self._basis]
        self._matrices.clear()

    def matrix(self, piece: Composite) -> Matrix:
        """On the plane's qubit, and on the piece's control if it has one."""
        if piece not in self._matrices:
            controls = np.eye(2**piece.num_qubits // len(self._basis[0]))
            starts = (np.kron(value, vector) for value in controls for vector in self._basis)
            images = [self._apply(piece, start) for start in starts]
            self._matrices[piece] = self._projected(piece, images)
        return self._matrices[piece]

    def _projected(self, piece: Composite, images: list[Matrix]) -> Matrix:
        basis, columns = np.array(self._basis), []
        for index, image in enumerate(images):
            branches = image.reshape(-1, basis.shape[1])
            overlaps = branches @ basis.conj().T
            # The second vector is only as exact, and matters only as much, as the turn is large.
            leak = np.linalg.norm(branches - overlaps @ basis) * self._turn ** (index % len(basis))
            if not leak < _LEAK:
                raise BackendError(f"{piece.label} leaves the plane of its rotation by {leak:.1e}")
            columns.append(overlaps.ravel())
        left, _, right = np.linalg.svd(np.transpose(columns))  # or powers would magnify rounding
        return np.kron(left @ right, np.eye(2 // len(basis)))
