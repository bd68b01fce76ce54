"""The experiments of the measurement method: prepare one copy, turn the basis, and measure."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from qiskit.circuit import Barrier
from qiskit.circuit.library import XGate

from qfid.errors import RefusedError
from qfid.gates.bases import pauli_basis
from qfid.gates.composite import Composite, Part, compose
from qfid.gates.experiment import Experiment
from qfid.gates.preparation import preparation
from qfid.states import Copies, State
from qfid.states.apparatus import DeviceState, any_real, sites_of
from qfid.statistics.readout import Readout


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
        """One copy, and then the gates `turns` on its system, whose qubits come first."""
        width = self._preparation.num_qubits
        qubits = tuple(range(width))
        parts: list[Part] = [(self._preparation, qubits)]
        if self.on_device:
            # No transpiler, not even a user's, may merge the turns into the preparation.
            parts.append((self._barrier, qubits))
        return self._experiment(label, [*parts, *turns], width=width, shots=shots)

    def in_pauli_basis(self, label: str, shots: int) -> Experiment:
        """One copy, measured in the basis with a letter for each qubit, in Qiskit's order."""
        return self.measured(label, pauli_basis(label), shots)

    def calibration(self, shots: int) -> list[Experiment]:
        """The system's qubits as all zeros, and as all ones."""
        width = self.state.num_qubits
        flips: list[Part] = [(XGate(), (qubit,)) for qubit in range(width)]
        return [
            self._experiment("zeros", [], width=width, shots=shots),
            self._experiment("ones", flips, width=width, shots=shots),
        ]

    def coins(self, shots: int) -> Experiment:
        """An experiment whose outcomes are random, whatever the state."""
        width = self.state.num_qubits
        return self._experiment("coins", pauli_basis("X" * width), width=width, shots=shots)

    @cached_property
    def _preparation(self) -> Composite:
        state = Copies(self.state._definition) if self.on_device else self.state._as_copies()
        return preparation(state, self.name)

    @cached_property
    def _barrier(self) -> Barrier:
        return Barrier(self._preparation.num_qubits)

    def _experiment(self, label: str, parts: list[Part], *, width: int, shots: int) -> Experiment:
        operation = compose(f"{self.name}_{label}", width, parts)
        measured = tuple(range(self.state.num_qubits))
        layout = self.state._layout[:width] if isinstance(self.state, DeviceState) else None
        return Experiment(operation, measured, shots, site=self.site, layout=layout)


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
    operation = experiment.operation
    blocks = [part.label for part, _ in operation.parts if isinstance(part, Composite)]
    after_preparation = blocks[1:]
    return {
        "bits": len(experiment.measured),
        "circuit": " ".join([operation.label, *after_preparation]),
    }
