"""Running a fused circuit on a state vector or a density matrix.

Aer holds a density matrix. NumPy holds a state vector, unless Aer is to hold that too.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Gate, Instruction

from qfid.backends.simulator import aer, vector
from qfid.backends.simulator.costs import KRYLOV_STEPS, Host
from qfid.backends.simulator.fusion import Fuser, Use, positions
from qfid.backends.simulator.linear_maps import Matrix
from qfid.backends.simulator.plane import SplitCircuit
from qfid.gates.composite import Composite, Qubits
from qfid.gates.experiment import Experiment
from qfid.gates.grover_phase import GroverPhase
from qfid.threads import single_threaded

# A circuit is run in pieces. That bounds Aer's copies of the matrices, and lets Ctrl-C through.
# A larger state takes longer to hand on, so its pieces are longer.
_PIECE_SECONDS = 0.7
_PIECE_SECONDS_PER_ENTRY = 1e-6

_MAX_KRYLOV_DIMENSION = 12
_CLOSED = 1e-10  # the norm that a pass may leave outside a subspace that counts as invariant


class _InvariantSubspace(NamedTuple):
    """An orthonormal basis, as rows, and the matrix of an operation in it."""

    basis: Matrix
    matrix: Matrix


class DenseEngine:
    """Computes exact outcome probabilities. Fused blocks are kept from one experiment to the next.

    `advance` is told the forecast seconds of the work that is done.
    """

    def __init__(
        self, advance: Callable[[float], None], *, aer_options: Mapping[str, Any], only_aer: bool
    ) -> None:
        self._aer_options = aer_options
        self._only_aer = only_aer
        self._advance = advance
        self._fuser = Fuser()
        self._costs = self._fuser.costs
        self._subspaces: dict[tuple[Instruction, Qubits, int], _InvariantSubspace | None] = {}

    def host(self, operation: Composite) -> Host:
        """The widest state that running the operation takes."""
        if isinstance(operation, GroverPhase):
            hosts = [self.host(piece) for piece in SplitCircuit(operation).passes()]
            return max(hosts, key=lambda host: host.wires)
        wires = self._costs.wires(operation)
        mixed = not isinstance(operation, Gate)
        return Host(wires, mixed=mixed, kind="aer" if mixed or self._only_aer else "vector")

    def name(self, operation: Composite) -> str:
        """What a result calls the engine that applies this operation."""
        if self.host(operation).kind == "aer":
            return aer.engine_name(self._aer_options.get("device"))
        return vector.ENGINE_NAME

    def seconds(self, operation: Composite) -> float:
        """The forecast time of running the operation."""
        passes = {operation: 1}
        if isinstance(operation, GroverPhase):
            passes = SplitCircuit(operation).passes()
        return sum(
            self._costs.body_seconds(piece, uses, self.host(piece))
            for piece, uses in passes.items()
        )

    @single_threaded()
    def probabilities(self, experiment: Experiment) -> NDArray[np.float64]:
        """The distribution over outcomes, indexed with the first measured qubit as bit 0."""
        operation = experiment.operation
        host = self.host(operation)
        if isinstance(operation, GroverPhase):
            split = SplitCircuit(operation)
            state = split.final_state(self._apply)
            measured_wires = [split.wire(qubit) for qubit in experiment.measured]
        else:
            wires = positions(self._costs.live(operation), operation.num_qubits)
            state = self._one_pass(None, Use(operation, wires, total=1), host)
            measured_wires = [wires[qubit] for qubit in experiment.measured]
        weights = state.diagonal().real if host.mixed else np.abs(state) ** 2
        return _marginal(weights.clip(min=0), measured_wires)

    def _apply(self, gate: Composite, state: Matrix) -> Matrix:
        """One of the passes that `SplitCircuit` asks for, on a state of all the gate's qubits."""
        host = replace(self.host(gate), wires=gate.num_qubits)
        use = Use(gate, tuple(range(gate.num_qubits)), total=KRYLOV_STEPS)
        return self._one_pass(state, use, host)

    def _one_pass(self, state: Matrix | None, whole: Use, host: Host) -> Matrix:
        """The state after one pass over a composite's parts. None stands for |0…0⟩."""
        piece_seconds = _PIECE_SECONDS + _PIECE_SECONDS_PER_ENTRY * 2**host.wires
        piece: list[Use] = []
        seconds = 0.0
        for use in self._fuser.expand(whole.operation, whole.qubits, uses=whole.total, host=host):
            operation, _, total = use
            if isinstance(operation, Composite) and not self._costs.fuses(operation, total, host):
                state = self._run_piece(state, piece, host)
                state = self._repeat(state, use, host)
                piece = []
                continue
            piece.append(use)
            seconds += self._costs.seconds(operation, total, host) / total
            if seconds > piece_seconds:
                state = self._run_piece(state, piece, host)
                self._advance(seconds)
                piece = []
                seconds = 0.0
        state = self._run_piece(state, piece, host)
        self._advance(seconds)
        return state

    def _run_piece(self, state: Matrix | None, piece: list[Use], host: Host) -> Matrix:
        if state is not None and not piece:
            return state
        if host.kind == "aer":
            return aer.evolve(state, piece, fuser=self._fuser, host=host, options=self._aer_options)
        if state is None:
            state = np.zeros(2**host.wires, dtype=complex)
            state[0] = 1
        maps = (self._fuser.place(use.operation, use.qubits, uses=use.total) for use in piece)
        return vector.evolve(state, maps)

    def _repeat(self, state: Matrix, use: Use, host: Host) -> Matrix:
        """The state after a repeated gate, by a matrix power in the subspace that it reaches."""
        repetition = use.operation
        passes = use._replace(total=use.total * self._costs.passes(repetition, host))

        def one_pass(start: Matrix) -> Matrix:
            return self._one_pass(start, passes, host)

        # `repeat` makes a new composite for each power, but around the same operation.
        repeated, _ = repetition.parts[0]
        key = (repeated, use.qubits, hash(state.tobytes()))
        if key not in self._subspaces:
            self._subspaces[key] = _invariant_subspace(one_pass, state)
        subspace = self._subspaces[key]
        if subspace is None:
            for _ in range(repetition.times):
                state = one_pass(state)
            return state
        power = np.linalg.matrix_power(subspace.matrix, repetition.times)
        return np.asarray(power[:, 0] @ subspace.basis)


def _marginal(weights: np.ndarray, measured_wires: list[int]) -> NDArray[np.float64]:
    """The weights summed by the value of those wires. The wire −1 is a qubit that is in |0⟩."""
    bit_value = {wire: 1 << bit for bit, wire in enumerate(measured_wires)}
    outcomes = np.zeros(1, dtype=int)  # of each basis state, on the wires so far
    for wire in range(len(weights).bit_length() - 1):
        outcomes = np.concatenate([outcomes, outcomes + bit_value.get(wire, 0)])
    return np.bincount(outcomes, weights, minlength=2 ** len(measured_wires)).astype(float)


def _invariant_subspace(
    apply: Callable[[Matrix], Matrix], start: Matrix
) -> _InvariantSubspace | None:
    """The subspace that `apply` reaches from `start`, or None unless it is small.

    It is found by Arnoldi's iteration, so its basis begins with `start`.
    """
    basis = start[None, :]
    matrix = np.zeros((_MAX_KRYLOV_DIMENSION + 1, _MAX_KRYLOV_DIMENSION + 1), dtype=complex)
    for size in range(1, _MAX_KRYLOV_DIMENSION + 1):
        image = apply(basis[-1])
        for _ in range(2):  # a second projection removes what rounding left of the first
            overlaps = basis.conj() @ image
            matrix[:size, size - 1] += overlaps
            image = image - overlaps @ basis
        norm = np.linalg.norm(image)
        if norm < _CLOSED:
            return _InvariantSubspace(basis, matrix[:size, :size])
        matrix[size, size - 1] = norm
        basis = np.vstack([basis, image / norm])
    return None
