"""A state, and the two kinds of access to an ideal one."""

import copy
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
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


@dataclass(frozen=True, kw_only=True)
class UserCircuit:
    """A circuit as its user gave it, with the notices that lowering it gave."""

    circuit: QuantumCircuit
    system: System
    notices: tuple[str, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class Definition:
    """All that is known of a state once its input has been read.

    Attributes:
        system, purifier, spectrum, notices: As those of `State`.
        circuit: The preparation, if the input was a circuit.
        factor: A matrix A with ρ = AA†, if the input was a matrix or vector.
        round_off: The most by which F has moved, since tiny eigenvalues were counted as zero.
        space: The subsystems of a matrix or vector, before it was padded to qubits.
        undilated: The user's circuit, if its noise and resets were given qubits of their own.
    """

    system: tuple[int, ...]
    purifier: tuple[int, ...] = ()
    spectrum: tuple[float, ...] | None = None
    notices: tuple[str, ...] = ()
    circuit: QuantumCircuit | None = None
    factor: np.ndarray | None = None
    round_off: float = 0.0
    space: Space | None = None
    undilated: UserCircuit | None = None

    @classmethod
    def of_circuit(cls, circuit: QuantumCircuit, system: System, *, unitary: bool) -> Self:
        """The state that a user's circuit leaves on `system`."""
        if isinstance(system, Iterator):
            system = list(system)
        lowered, places, notices = lower(circuit, system, unitary=unitary)
        purifier = sorted(set(range(lowered.num_qubits)) - set(places))
        undilated = None
        if unitary and purifier:
            undilated = UserCircuit(
                circuit=circuit.copy(), system=copy.copy(system), notices=tuple(notices)
            )
        return cls(
            system=places,
            purifier=tuple(purifier),
            notices=tuple(notices),
            circuit=lowered,
            undilated=undilated,
        )

    @classmethod
    def of_factor(
        cls,
        factor: np.ndarray,
        *,
        notices: Iterable[str] = (),
        round_off: float = 0.0,
        space: Space | None = None,
    ) -> Self:
        """The state AA†, for a factor A as `factorise` returns it."""
        system_size = qubits_for(factor.shape[0])
        purifier_size = qubits_for(factor.shape[1])
        weights = np.linalg.norm(factor, axis=0) ** 2
        eigenvalues = (weights / weights.sum()).tolist()
        return cls(
            system=tuple(range(system_size)),
            purifier=tuple(range(system_size, system_size + purifier_size)),
            spectrum=tuple(sorted(eigenvalues, reverse=True)),
            notices=tuple(notices),
            factor=factor,
            round_off=round_off,
            space=space,
        )

    def after_notices(self, earlier: Iterable[str]) -> Self:
        """The same definition, with these notices ahead of its own."""
        return replace(self, notices=(*earlier, *self.notices))


class State:
    """A mixed state, with a circuit that prepares it from |0…0⟩. Immutable.

    Make one as an `Oracle` or as `Copies`.
    """

    _definition: Definition

    def __init__(self, circuit: QuantumCircuit | Definition, system: System = None) -> None:
        """The state that `circuit` leaves on the qubits `system`: by default, on all of them.

        Final measurements are ignored. For a transpiled circuit, `system` counts the qubits of
        the original. qfid itself passes the `Definition` of an input that it has read already.
        """
        kind = type(self).__name__
        if type(self) is State:
            raise InputError("State is only a base class; make an Oracle or Copies")
        if isinstance(circuit, Definition):
            definition = circuit
        elif isinstance(circuit, QuantumCircuit):
            definition = Definition.of_circuit(circuit, system, unitary=isinstance(self, Oracle))
        else:
            raise InputError(
                f"{kind} takes a QuantumCircuit, not a {plain(type(circuit).__name__)}; use "
                f"{kind}.from_matrix for a matrix or vector, and qfid.states.as_state for a file"
            )
        object.__setattr__(self, "_definition", definition)

    @classmethod
    def from_matrix(cls, matrix: Any, *, repair: bool = False) -> Self:
        """The state with this density matrix or state vector, on a minimal purification.

        The system comes first, followed by ⌈log₂ rank⌉ purifier qubits. Defects up to 0.005 are
        repaired with a `QfidWarning`; larger ones only with `repair`.
        """
        factor, notices, round_off = factorise(matrix, repair=repair)
        space = space_of(matrix)
        return cls(Definition.of_factor(factor, notices=notices, round_off=round_off, space=space))

    @property
    def system(self) -> tuple[int, ...]:
        """The qubits of `circuit` that hold the state, least significant first."""
        return self._definition.system

    @property
    def purifier(self) -> tuple[int, ...]:
        """The other qubits that `circuit` uses."""
        return self._definition.purifier

    @property
    def spectrum(self) -> tuple[float, ...] | None:
        """The non-zero eigenvalues, largest first, if the state was given as a matrix or vector.

        It is None for a circuit, which is never simulated to learn about it.
        """
        return self._definition.spectrum

    @property
    def notices(self) -> tuple[str, ...]:
        """How the input was read, and what was done to it."""
        return self._definition.notices

    @property
    def num_qubits(self) -> int:
        """The number of system qubits."""
        return len(self.system)

    @property
    def circuit(self) -> QuantumCircuit:
        """A copy of the preparation, in `u` and `cx` gates and with its global phase.

        That of `Copies` may also hold `reset` and `kraus` instructions.
        """
        return self._circuit.copy()

    def density_matrix(self) -> np.ndarray:
        """The density matrix, computed classically. For small states only."""
        remedy = "name fewer qubits with system=[...]"
        check_limit(2**self.num_qubits, limits.MAX_DIMENSION, "rows in the density matrix", remedy)
        factor = self._classical_factor()
        return (factor @ factor.conj().T).astype(complex)

    @cached_property
    def _circuit(self) -> QuantumCircuit:
        definition = self._definition
        if definition.circuit is not None:
            return definition.circuit
        # Synthesis waits until it is needed: a classical fidelity needs none.
        assert definition.factor is not None
        return assemble(purification(definition.factor), self.num_qubits + len(self.purifier))

    def _classical_factor(self) -> np.ndarray:
        """A matrix A with ρ = AA†."""
        if self._definition.factor is None:
            return prepared_factor(self._circuit, self.system)
        return self._definition.factor

    def _as_copies(self) -> "State":
        """The state as it is run forwards only."""
        return self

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

    def _as_copies(self) -> State:
        return self._copies

    @cached_property
    def _copies(self) -> "Copies":
        """The state from the user's own circuit, in which noise and resets need no qubits."""
        original = self._definition.undilated
        if original is None:
            return Copies(self._definition)
        forwards = Definition.of_circuit(original.circuit, original.system, unitary=False)
        earlier = [each for each in self.notices if each not in original.notices]
        return Copies(forwards.after_notices(earlier))


class Copies(State):
    """Sampling access: a preparation that can only be run forwards, once for each copy.

    Resets and noise channels stay in the circuit. Where they do, the purifier's size does not
    bound the rank. Mid-circuit measurements are deferred onto extra qubits.
    """
