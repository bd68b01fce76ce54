"""Bases that share a preparation, as values for the parameters of one circuit."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple, TypeAlias

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector
from qiskit.transpiler import Target

from qfid.gates.bases import Basis
from qfid.hardware.instructions import Qubits


@dataclass(frozen=True, eq=False)
class Template:
    """A measured circuit in a device's gates, whose last layer has two parameters for each qubit.

    Attributes:
        offset: What that layer adds to the polar angle θ of a basis.
    """

    circuit: QuantumCircuit
    offset: float


class Bound(NamedTuple):
    """The circuit that a template is in one basis. It is only built for a backend that needs it."""

    template: Template
    basis: Basis


Sendable: TypeAlias = QuantumCircuit | Bound
"""One circuit of a job."""


@dataclass(frozen=True)
class Pub:
    """Neighbouring circuits of a job, as a sampler takes them: one circuit, and any bases for it.

    Attributes:
        start: The place of the first in the job.
    """

    circuit: QuantumCircuit
    start: int
    bound: Sequence[Bound] = ()

    @property
    def size(self) -> int:
        """The number of circuits that it stands for."""
        return len(self.bound) or 1

    def values(self) -> np.ndarray:
        """For each basis, a row of values for the circuit's parameters."""
        blocks = []
        for table, group in groupby(self.bound, key=lambda each: each.basis.table):
            choices = b"".join(each.basis.choices for each in group)
            width = len(table.gates)
            rows = np.frombuffer(choices, dtype=np.uint8).reshape(-1, width)
            # The third angle turns about Z just before the measurement, which cannot see it.
            theta_and_lambda = table.angles[..., [0, 2]] + [self.bound[0].template.offset, 0]
            blocks.append(theta_and_lambda[np.arange(width), rows].reshape(len(rows), -1))
        return np.concatenate(blocks)

    def circuits(self) -> Iterator[QuantumCircuit]:
        """The circuit of each basis."""
        for row in self.values():
            yield self.circuit.assign_parameters(row)


def pubs_of(circuits: Sequence[Sendable]) -> list[Pub]:
    """A job's circuits in their order, with neighbours that share a template joined."""
    pubs = []
    start = 0
    for template, group in groupby(circuits, key=_template_of):
        members = list(group)
        if template is None:
            pubs += [Pub(circuit, place) for place, circuit in enumerate(members, start)]
        else:
            pubs.append(Pub(template.circuit, start, members))
        start += len(members)
    return pubs


def add_turns(circuit: QuantumCircuit, qubits: Qubits, target: Target | None) -> float:
    """Append a template's last layer to the circuit, and return its offset.

    On IBM's gates it is written out here. Translating `u` would leave expressions in place of
    bare parameters, and those are slow to bind.
    """
    angles = ParameterVector("basis", 2 * len(qubits))
    in_pulses = target is not None and "u" not in target and "rz" in target and "sx" in target
    for index, qubit in enumerate(qubits):
        theta = angles[2 * index]
        lam = angles[2 * index + 1]
        if in_pulses:
            circuit.rz(lam, qubit)
            circuit.sx(qubit)
            circuit.rz(theta, qubit)
            circuit.sx(qubit)
        else:
            circuit.u(theta, 0, lam, qubit)
    return math.pi if in_pulses else 0.0


def _template_of(circuit: Sendable) -> Template | None:
    return circuit.template if isinstance(circuit, Bound) else None
