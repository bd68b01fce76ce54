"""The experiments of the measurement method: prepare one copy, turn the basis, and measure."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from qiskit.circuit import Barrier

from qfid.errors import RefusedError
from qfid.gates.bases import Basis, TurnTable, pauli_basis
from qfid.gates.composite import Composite, Part, Qubits, compose
from qfid.gates.experiment import DynamicCopy, Experiment
from qfid.gates.preparation import dynamic_copy, preparation
from qfid.states import Copies, State
from qfid.states.apparatus import DeviceState, any_real, sites_of
from qfid.statistics.readout import Readout

_PLAIN_TURNS = {
    "X": np.array([[1, 1], [1, -1]]) / np.sqrt(2),
    "Y": np.array([[1, -1j], [1, 1j]]) / np.sqrt(2),
    "Z": np.eye(2),
    "flip": np.array([[0, 1], [1, 0]]),
}
_PLAIN_TURNS_ORDER = list(_PLAIN_TURNS)


@dataclass(frozen=True, eq=False)
class Source:
    """A state whose copies can be had.

    Attributes:
        name: "rho" or "sigma".
        site: Which of the run's backends makes it.
    """

    state: State
    name: str
    site: int = 0

    @property
    def on_device(self) -> bool:
        return isinstance(self.state, DeviceState)

    def measured(self, label: str, turns: Iterable[Part], shots: int) -> Experiment:
        """One copy of an ideal state, and then the gates `turns` on its system."""
        width = self._preparation.num_qubits
        parts = [(self._preparation, tuple(range(width))), *turns]
        return Experiment(compose(f"{self.name}_{label}", width, parts), self._system, shots)

    def in_basis(self, label: str, table: TurnTable, choices: bytes, shots: int) -> Experiment:
        """One copy of a device's state, with each qubit turned by its choice from the table."""
        return self._turned(self._fenced_copy, label, table, choices, shots)

    def in_pauli_basis(self, label: str, shots: int) -> Experiment:
        """One copy, measured in the basis with a letter for each qubit, in Qiskit's order."""
        if not self.on_device:
            return self.measured(label, pauli_basis(label), shots)
        choices = bytes(_PLAIN_TURNS_ORDER.index(letter) for letter in reversed(label))
        return self.in_basis(label, self._plain_turns, choices, shots)

    def calibration(self, shots: int) -> list[Experiment]:
        """The system's qubits as all zeros, and as all ones.

        They pass through the gates that choose a basis, whose errors are so corrected too.
        """
        return [self._without_copy("zeros", "Z", shots), self._without_copy("ones", "flip", shots)]

    def coins(self, shots: int) -> Experiment:
        """An experiment whose outcomes are random, whatever the state."""
        return self._without_copy("coins", "X", shots)

    @cached_property
    def _system(self) -> Qubits:
        """The system's qubits, which come first in every experiment."""
        return tuple(range(self.state.num_qubits))

    @cached_property
    def _preparation(self) -> Composite:
        state = Copies(self.state._definition) if self.on_device else self.state._as_copies()
        return preparation(state, self.name)

    @cached_property
    def _fenced_copy(self) -> Composite:
        """One copy and a barrier, so that no transpiler merges the turns into the preparation."""
        width = len(self.state.system + self.state.purifier)
        qubits = tuple(range(width))
        fence = (Barrier(width), qubits)
        if self._dynamic_copy:  # each experiment has it beside this operation
            return compose(self.name, width, [fence], counts_as="copies")
        return compose(self.name, width, [(self._preparation, qubits), fence])

    @cached_property
    def _dynamic_copy(self) -> DynamicCopy | None:
        assert isinstance(self.state, DeviceState)
        return dynamic_copy(self.state, self.name)

    @cached_property
    def _no_copy(self) -> Composite:
        return compose(self.name, self.state.num_qubits, [])

    @cached_property
    def _plain_turns(self) -> TurnTable:
        gates = np.array(list(_PLAIN_TURNS.values()), dtype=complex)
        return TurnTable(np.broadcast_to(gates, (self.state.num_qubits, *gates.shape)))

    def _without_copy(self, label: str, turn: str, shots: int) -> Experiment:
        """|0…0⟩, with the same turn on every qubit."""
        choices = bytes([_PLAIN_TURNS_ORDER.index(turn)]) * self.state.num_qubits
        return self._turned(self._no_copy, label, self._plain_turns, choices, shots)

    def _turned(
        self, operation: Composite, label: str, table: TurnTable, choices: bytes, shots: int
    ) -> Experiment:
        assert isinstance(self.state, DeviceState)
        return Experiment(
            operation,
            self._system,
            shots,
            site=self.site,
            layout=self.state._layout[: operation.num_qubits],
            basis=Basis(f"{self.name}_{label}", table, choices),
            dynamic=self._dynamic_copy if operation is self._fenced_copy else None,
        )


def sources_of(rho: State, sigma: State) -> dict[str, Source]:
    """By name, the states that circuits must measure. Counts and references need none."""
    ideal = not any_real(rho, sigma)
    named = zip(("rho", "sigma"), (rho, sigma), sites_of(rho, sigma), strict=True)
    return {
        name: Source(state, name, site)
        for name, state, site in named
        if ideal or isinstance(state, DeviceState)
    }


def check_readout(readout: Readout) -> None:
    """Refuse a calibration by which a qubit's errors cannot be undone."""
    if not readout.correctable:
        raise RefusedError(
            f"the readout of the system's qubit {readout.contrasts.argmin()} can hardly tell 0 "
            "from 1; choose other qubits with Prepared(..., qubits=[...])"
        )


def fingerprint(experiment: Experiment) -> dict[str, Any]:
    """The names in an experiment, which tell its state, its basis and the eigenvectors of that."""
    if experiment.basis:
        return {"bits": experiment.bits, "circuit": experiment.name}
    operation = experiment.operation
    blocks = [part.label for part, _ in operation.parts if isinstance(part, Composite)]
    after_preparation = blocks[1:]
    return {
        "bits": experiment.bits,
        "circuit": " ".join([experiment.name, *after_preparation]),
    }
