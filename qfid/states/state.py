"""The two kinds of access to a state."""

import copy
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, NoReturn, Self

import numpy as np
from qiskit import QuantumCircuit

from qfid import limits
from qfid.compiler.lowering import lower
from qfid.compiler.synthesis import purification, qubits_for
from qfid.compiler.wires import System
from qfid.errors import InputError
from qfid.messages import check_limit, counted, plain
from qfid.simulation.reduction import prepared_factor
from qfid.simulation.steps import assemble
from qfid.states.matrices import factorise
from qfid.states.spaces import Space, space_of


class State:
    """A mixed state, with a circuit that prepares it from |0…0⟩. Immutable.

    Make one as an `Oracle` or as `Copies`.

    Attributes:
        system: The qubits of `circuit` that hold the state, least significant first.
        purifier: Its other qubits.
        spectrum: The non-zero eigenvalues, largest first, if the state was given as a matrix or
            vector. None for a circuit, which is never simulated to learn about it.
        notices: How the input was read, and what was done to it.
    """

    system: tuple[int, ...]
    purifier: tuple[int, ...]
    spectrum: tuple[float, ...] | None
    notices: tuple[str, ...]
    _factor: np.ndarray | None
    _round_off: float = 0.0
    _space: Space | None = None  # Of a matrix or vector, before it was padded to qubits.
    _undilated: tuple[QuantumCircuit, System, list[str]] | None = None  # With its notices.

    def __init__(self, circuit: QuantumCircuit, system: System = None) -> None:
        """The state that `circuit` leaves on the qubits `system`: by default, on all of them.

        Final measurements are ignored. For a transpiled circuit, `system` counts the qubits of
        the original.
        """
        kind = type(self).__name__
        if type(self) is State:
            raise InputError("State is only a base class; make an Oracle or Copies")
        if not isinstance(circuit, QuantumCircuit):
            raise InputError(
                f"{kind} takes a QuantumCircuit, not a {plain(type(circuit).__name__)}; use "
                f"{kind}.from_matrix for a matrix or vector, and qfid.states.as_state for a file"
            )
        system = list(system) if isinstance(system, Iterator) else system
        lowered, places, notices = lower(circuit, system, unitary=isinstance(self, Oracle))
        dilated = isinstance(self, Oracle) and lowered.num_qubits > len(places)
        vars(self).update(
            _undilated=(circuit.copy(), copy.copy(system), notices) if dilated else None,
            system=places,
            purifier=tuple(sorted(set(range(lowered.num_qubits)) - set(places))),
            spectrum=None,
            notices=tuple(notices),
            _factor=None,
            _circuit=lowered,
        )

    @classmethod
    def from_matrix(cls, matrix: Any, *, repair: bool = False) -> Self:
        """The state with this density matrix or state vector, on a minimal purification.

        The system comes first, followed by ⌈log₂ rank⌉ purifier qubits. Defects up to 0.005 are
        repaired with a `QfidWarning`; larger ones only with `repair`.
        """
        return cls._from_factor(*factorise(matrix, repair=repair), space_of(matrix))

    @classmethod
    def _from_factor(
        cls,
        factor: np.ndarray,
        notices: Iterable[str],
        round_off: float = 0.0,
        space: Space | None = None,
    ) -> Self:
        """The state A A†, for a factor A as `factorise` returns it."""
        qubits, extra = map(qubits_for, factor.shape)
        weights = np.linalg.norm(factor, axis=0) ** 2
        state = object.__new__(cls)
        vars(state).update(
            system=tuple(range(qubits)),
            purifier=tuple(range(qubits, qubits + extra)),
            spectrum=tuple(sorted((weights / weights.sum()).tolist(), reverse=True)),
            notices=tuple(notices),
            _factor=factor,
            _round_off=round_off,
            _space=space,
        )
        return state

    @property
    def circuit(self) -> QuantumCircuit:
        """A copy of the preparation, in `u` and `cx` gates and with its global phase.

        That of `Copies` may also hold `reset` and `kraus` instructions.
        """
        return self._circuit.copy()

    @cached_property
    def _circuit(self) -> QuantumCircuit:
        # Synthesis waits until it is needed: a classical fidelity needs none.
        assert self._factor is not None
        return assemble(purification(self._factor), self.num_qubits + len(self.purifier))

    @property
    def num_qubits(self) -> int:
        """The number of system qubits."""
        return len(self.system)

    def density_matrix(self) -> np.ndarray:
        """The density matrix, computed classically. For small states only."""
        remedy = "estimate its fidelity with circuits instead (qfid estimate)"
        check_limit(2**self.num_qubits, limits.MAX_DIMENSION, "rows in the density matrix", remedy)
        factor = self._classical_factor()
        return (factor @ factor.conj().T).astype(complex)

    def _classical_factor(self) -> np.ndarray:
        if self._factor is None:
            return prepared_factor(self._circuit, self.system)
        return self._factor

    def _as_copies(self) -> "State":
        """To be run forwards only, so that noise and resets need no qubits of their own."""
        return self._forwards if isinstance(self, Oracle) else self

    @cached_property
    def _forwards(self) -> "State":
        if self._undilated is None:
            return self._recast(Copies, _circuit=self._circuit)
        circuit, system, own = self._undilated
        state = Copies(circuit, system)
        earlier = [each for each in self.notices if each not in own]
        return state._recast(Copies, notices=(*earlier, *state.notices))

    def _recast(self, kind: type["State"], **changes: Any) -> "State":
        state = object.__new__(kind)
        vars(state).update(vars(self), **changes)
        return state

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"{type(self).__name__} is immutable")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"{type(self).__name__} is immutable")

    def __repr__(self) -> str:
        system = counted(self.num_qubits, "system qubit")
        return f"<{type(self).__name__}: {system}, {counted(len(self.purifier), 'purifier qubit')}>"


class Oracle(State):
    """Purified access: a unitary that prepares a purification, and may be inverted and controlled.

    Resets, mid-circuit measurements, feed-forward and noise channels are made unitary with more
    purifier qubits, so the rank is at most 2 ** len(purifier).
    """


class Copies(State):
    """Sampling access: a preparation that can only be run forwards, once for each copy.

    Resets and noise channels stay in the circuit. Where they do, the purifier's size does not
    bound the rank. Mid-circuit measurements are deferred onto extra qubits.
    """
