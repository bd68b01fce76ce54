"""The experiments of the measurement method: prepare one copy, turn the basis, and measure."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from qiskit.circuit import Barrier
from qiskit.circuit.library import XGate

from qfid.gates.bases import pauli_basis
from qfid.gates.composite import Composite, Part, compose
from qfid.gates.experiment import Experiment
from qfid.gates.preparation import preparation
from qfid.states import Copies, State
from qfid.states.apparatus import DeviceState


@dataclass(frozen=True, eq=False)
class Source:
    """A state whose copies can be had. `name` is "rho" or "sigma"."""

    state: State
    name: str
    site: int = 0

    @property
    def on_device(self) -> bool:
        return isinstance(self.state, DeviceState)

    def measured(self, label: str, turns: Iterable[Part], shots: int) -> Experiment:
        """One copy, and then `turns` on its system, whose qubits come first."""
        whole = tuple(range(self._preparation.num_qubits))
        parts = [(self._preparation, whole), *self._fence, *turns]
        return self._experiment(f"{self.name}_{label}", parts, len(whole), shots)

    def calibration(self, shots: int) -> list[Experiment]:
        """The system's qubits as all zeros, and as all ones."""
        width = self.state.num_qubits
        flips: list[Part] = [(XGate(), (qubit,)) for qubit in range(width)]
        return [
            self._experiment(f"{self.name}_{label}", parts, width, shots)
            for label, parts in (("zeros", []), ("ones", flips))
        ]

    def coins(self, shots: int) -> Experiment:
        """Its outcomes are random, whatever the state."""
        width = self.state.num_qubits
        return self._experiment(f"{self.name}_coins", pauli_basis("X" * width), width, shots)

    @cached_property
    def _preparation(self) -> Composite:
        state = Copies(self.state._definition) if self.on_device else self.state
        return preparation(state, self.name)

    @cached_property
    def _fence(self) -> list[Part]:
        """No transpiler, not even a user's, may merge the turns into a device's preparation."""
        width = self._preparation.num_qubits
        return [(Barrier(width), tuple(range(width)))] if self.on_device else []

    def _experiment(self, name: str, parts: list[Part], width: int, shots: int) -> Experiment:
        state, measured = self.state, tuple(range(self.state.num_qubits))
        place: dict[str, Any] = {}
        if isinstance(state, DeviceState):
            place = {"site": self.site, "layout": state._layout[:width]}
        return Experiment(compose(name, width, parts), measured, shots, **place)


def fingerprint(experiment: Experiment) -> dict[str, Any]:
    """The names tell all: the state, the basis, and which eigenvectors that is built on."""
    operation = experiment.operation
    blocks = [part.label for part, _ in operation.parts if isinstance(part, Composite)]
    return {"bits": len(experiment.measured), "circuit": " ".join([operation.label, *blocks[1:]])}
