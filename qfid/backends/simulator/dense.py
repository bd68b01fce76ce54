"""Running a fused circuit on a state vector or a density matrix.

NumPy holds a state vector, unless there are options for Aer, such as a GPU. Aer holds the rest.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Gate, Instruction

from qfid.backends.simulator import factors, vector
from qfid.backends.simulator.aer import native, run_on_aer
from qfid.backends.simulator.costs import KRYLOV_STEPS, Host, Kind
from qfid.backends.simulator.factors import Matrix, Monomial
from qfid.backends.simulator.fusion import Fuser, ranks
from qfid.backends.simulator.plane import SplitCircuit
from qfid.gates.composite import Composite, Part, Qubits
from qfid.gates.experiment import Experiment
from qfid.gates.grover_phase import GroverPhase
from qfid.threads import single_threaded

# Aer gets the circuit in pieces. That bounds its copies of the matrices, and lets Ctrl-C through.
_PIECE_SECONDS = 0.7
_MAX_KRYLOV_DIMENSION = 12
_SMALL_PERMUTATION = 4

Krylov = tuple[Matrix, Matrix]
Use = tuple[Instruction, Qubits, int]


class DenseEngine:
    """Exact outcome probabilities. Fused blocks are kept from one experiment to the next."""

    def __init__(self, options: Mapping[str, Any], advance: Callable[[float], None]) -> None:
        self._options, self._advance = options, advance
        self._fuser = Fuser()
        self._subspaces: dict[tuple[Instruction, Qubits, int], Krylov | None] = {}

    def host(self, operation: Composite) -> Host:
        """The widest state that it takes."""
        if isinstance(operation, GroverPhase):
            return max(map(self.host, SplitCircuit(operation).passes()), key=lambda h: h.wires)
        mixed = not isinstance(operation, Gate)
        kind: Kind = "aer" if mixed or self._options else "vector"
        return Host(self._fuser.costs.wires(operation), mixed, kind)

    def seconds(self, operation: Composite) -> float:
        passes = {operation: 1}
        if isinstance(operation, GroverPhase):
            passes = SplitCircuit(operation).passes()
        costs = self._fuser.costs
        return sum(costs.body_seconds(each, uses, self.host(each)) for each, uses in passes.items())

    @single_threaded()
    def probabilities(self, experiment: Experiment) -> NDArray[np.float64]:
        """The distribution over outcomes, indexed with the first measured qubit as bit 0."""
        operation, host = experiment.operation, self.host(experiment.operation)
        if isinstance(operation, GroverPhase):
            place = tuple(1 + qubit - operation.first for qubit in range(operation.num_qubits))
            state = SplitCircuit(operation).final_state(self._apply)
        else:
            place = ranks(self._fuser.costs.live(operation), operation.num_qubits)
            state = self._evolve(None, operation, place, 1, host)
        weights = state.diagonal().real if host.mixed else np.abs(state) ** 2
        # A measured qubit without a wire is still, or again, |0⟩.
        values = {place[qubit]: 1 << bit for bit, qubit in enumerate(experiment.measured)}
        outcomes = np.zeros(1, dtype=int)
        for wire in range(len(weights).bit_length() - 1):
            outcomes = np.concatenate([outcomes, outcomes + values.get(wire, 0)])
        return np.bincount(outcomes, weights.clip(0), 1 << len(experiment.measured)).astype(float)

    def _apply(self, gate: Composite, state: Matrix) -> Matrix:
        """One of the passes that `SplitCircuit` asks for, on a state of all the gate's qubits."""
        host = replace(self.host(gate), wires=gate.num_qubits)
        return self._evolve(state, gate, tuple(range(gate.num_qubits)), KRYLOV_STEPS, host)

    def _evolve(
        self, state: Matrix | None, composite: Composite, qubits: Qubits, uses: int, host: Host
    ) -> Matrix:
        """One pass over the composite's parts, from `state` or else from |0…0⟩."""
        costs = self._fuser.costs
        piece: list[Use] = []
        seconds, enough = 0.0, _PIECE_SECONDS + 1e-6 * 2**host.wires
        for part, placed, count in self._fuser.expand(composite, qubits, uses, host):
            if isinstance(part, Composite) and not costs.fuses(part, count, host):
                state = self._power(self._run(state, piece, host), part, placed, count, host)
                piece = []
                continue
            piece.append((part, placed, count))
            seconds += costs.seconds(part, count, host) / count
            if seconds > enough:
                state, piece = self._run(state, piece, host), []
                self._advance(seconds)
                seconds = 0.0
        state = self._run(state, piece, host)
        self._advance(seconds)
        return state

    def _instructions(
        self, part: Instruction, qubits: Qubits, uses: int, host: Host
    ) -> Iterator[Part]:
        """The part as instructions of Aer's."""
        if part.name in ("x", "h", "cx", "u") or (part.name == "mcx" and not host.mixed):
            yield part, qubits
            return
        factor, live = self._fuser.place(part, qubits, uses)
        if not live:
            return
        if not isinstance(factor, Monomial):
            name = "unitary" if isinstance(part, Gate) else "superop"
            yield native(name, len(live), factors.dense(factor)), live
        elif factor.is_diagonal:
            yield native("diagonal", len(live), *factor.phases.tolist()), live
        elif isinstance(part, Composite) and len(live) > _SMALL_PERMUTATION:
            for inner, own in part.parts:
                yield from self._instructions(inner, tuple(qubits[i] for i in own), uses, host)
        else:
            yield native("unitary", len(live), factors.dense(factor)), live

    def _run(self, state: Matrix | None, piece: list[Use], host: Host) -> Matrix:
        if state is not None and not piece:
            return state
        if host.kind == "aer":
            gates = [gate for use in piece for gate in self._instructions(*use, host)]
            return self._on_aer(state, gates, host)
        state = np.eye(1, 1 << host.wires, dtype=complex)[0] if state is None else state
        return vector.evolve(state, (self._fuser.place(*use) for use in piece))

    def _on_aer(self, state: Matrix | None, piece: list[Part], host: Host) -> Matrix:
        from qiskit_aer.library import SaveState

        method = "density_matrix" if host.mixed else "statevector"
        width = max(host.wires // (1 + host.mixed), 1)
        everything = tuple(range(width))
        load = [] if state is None else [(native(f"set_{method}", width, state), everything)]
        parts = [*load, *piece, (SaveState(width), everything)]
        options = {"fusion_enable": width > 14, **self._options, "method": method}
        return np.asarray(run_on_aer(parts, width, options).data)

    def _power(
        self, state: Matrix, body: Composite, qubits: Qubits, uses: int, host: Host
    ) -> Matrix:
        """A repeated gate, as a matrix power within the subspace that its passes reach."""
        passes = uses * self._fuser.costs.passes(body, host)

        def one_pass(start: Matrix) -> Matrix:
            return self._evolve(start, body, qubits, passes, host)

        # `repeat` makes a new composite for each power, but around the same operation.
        key = (body.parts[0][0], qubits, hash(state.tobytes()))
        if key not in self._subspaces:
            self._subspaces[key] = _invariant_subspace(one_pass, state)
        subspace = self._subspaces[key]
        if subspace is None:
            for _ in range(body.times):
                state = one_pass(state)
            return state
        basis, action = subspace
        return np.asarray(np.linalg.matrix_power(action, body.times)[:, 0] @ basis)


def _invariant_subspace(apply: Callable[[Matrix], Matrix], start: Matrix) -> Krylov | None:
    """Arnoldi's iteration: a basis that starts with `start`, and the map in it, if it closes."""
    basis = start[None, :]
    action = np.zeros((_MAX_KRYLOV_DIMENSION + 1,) * 2, dtype=complex)
    for size in range(1, _MAX_KRYLOV_DIMENSION + 1):
        image = apply(basis[-1])
        for _ in range(2):  # a second projection removes what rounding left of the first
            overlaps = basis.conj() @ image
            action[:size, size - 1] += overlaps
            image = image - overlaps @ basis
        action[size, size - 1] = norm = np.linalg.norm(image)
        if norm < 1e-10:
            return basis, action[:size, :size]
        basis = np.vstack([basis, image / norm])
    return None
