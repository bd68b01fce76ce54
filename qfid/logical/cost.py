"""The cost of a design in T gates, with its rotations synthesised finely enough for epsilon."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from qfid import report
from qfid.errors import InputError
from qfid.gates.composite import Composite
from qfid.gates.experiment import Experiment, amplifier
from qfid.gates.flatten import census
from qfid.logical.counting import count_gates, t_depth, t_gates_per_rotation
from qfid.logical.rewriting import rewrite
from qfid.methods.design import Design
from qfid.methods.single_circuit import SingleTest
from qfid.polynomials import Approximation, Phases

_SYNTHESIS_SHARE = 0.01  # of epsilon, and for the phase estimator also of the risk
_ARBITRARY_ANGLE = 1.0


@dataclass(frozen=True, kw_only=True)
class LogicalCost(report.Summary):
    """What an estimate costs on an error-corrected machine. docs/paper.md states the model.

    All but `total_t_gates` are of the largest circuit.

    Attributes:
        qubits: The logical qubits, with work qubits but without factories of T states.
        toffolis: The Toffoli gates outside the oracles.
        rotations: The one-qubit rotations by an arbitrary angle.
        t_gates: With the Toffolis and the rotations written in Clifford and T gates.
        oracle_t_gates: The part of `t_gates` that prepares the states, or undoes that.
        total_t_gates: Over all circuits and shots. For an adaptive plan, of a likely run.
        depth: The most T gates that must follow one another.
        rotation_error: The error of each synthesised rotation, in the operator norm.
        synthesis_error: The most that those errors together move the value that is measured.
    """

    qubits: int
    toffolis: int
    rotations: int
    t_gates: int
    oracle_t_gates: int
    total_t_gates: int
    depth: int
    rotation_error: float
    synthesis_error: float

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON. The keys are the attribute names."""
        return asdict(self)

    def _rows(self) -> report.Rows:
        number = report.number
        rows = [
            ("logical qubits", number(self.qubits)),
            ("Toffoli gates", f"{number(self.toffolis)} per circuit"),
            ("arbitrary rotations", f"{number(self.rotations)} per circuit"),
            ("T gates", f"{number(self.t_gates)} per circuit, {number(self.total_t_gates)} in all"),
            ("T gates in the oracles", f"{number(self.oracle_t_gates)} per circuit"),
            ("T-depth", number(self.depth)),
        ]
        if self.rotations:
            each = f"{self.rotation_error:.2g} for each rotation"
            rows.append(("synthesis error", f"at most {self.synthesis_error:.2g} on F, at {each}"))
        return rows


def with_fixed_circuits(design: Design) -> SingleTest:
    """The design, if its circuit is known before any counts are."""
    if not isinstance(design, SingleTest):
        raise InputError(
            "a logical cost needs circuits that are fixed in advance, and this plan chooses its "
            "circuits from the counts; use the block-encoding, uhlmann or overlap method, "
            "without at_least"
        )
    return design


def logical_cost(design: SingleTest) -> LogicalCost:
    """The logical cost of a design that uses one test, alone or within Grover's operator."""
    test = design.build(_arbitrary_phases)
    largest = _largest_experiment(design, test).operation
    amplified = design.options.amplified
    circuit = rewrite(largest, amplified=amplified)
    gates = count_gates(circuit)

    test_rotations = count_gates(rewrite(test.operation, amplified=amplified)).rotations
    tests_in_circuit = _state_uses(largest) // _state_uses(test.operation)
    other_rotations = gates.rotations - tests_in_circuit * test_rotations
    synthesis_error = _SYNTHESIS_SHARE * design.options.epsilon
    # A range of angles fixes F to ± half of what its two ends differ by.
    allowed_angle = design.scale.width(synthesis_error / 2)
    rotation_error = math.sin(allowed_angle / max(test_rotations, 1))
    if other_rotations:  # those of a phase register add to the chance of a miss
        allowed_risk = _SYNTHESIS_SHARE * design.options.risk
        rotation_error = min(rotation_error, allowed_risk / other_rotations)

    per_rotation = t_gates_per_rotation(rotation_error)
    t_gates = gates.t_gates(per_rotation=per_rotation)
    oracle_gates = count_gates(circuit, oracles_only=True)
    uses_in_run = design.resources.oracle_calls + design.resources.copies
    return LogicalCost(
        qubits=circuit.num_qubits,
        toffolis=gates.toffolis,
        rotations=gates.rotations,
        t_gates=t_gates,
        oracle_t_gates=oracle_gates.t_gates(per_rotation=per_rotation),
        total_t_gates=t_gates * uses_in_run // _state_uses(largest),
        depth=t_depth(circuit, per_rotation=per_rotation),
        rotation_error=rotation_error if gates.rotations else 0.0,
        synthesis_error=synthesis_error if test_rotations else 0.0,
    )


def _arbitrary_phases(polynomial: Approximation) -> Phases:
    """Phases that cost as much as the polynomial's own, and need no solving."""
    between = np.full(max(polynomial.degree - 1, 0), _ARBITRARY_ANGLE)
    return Phases(polynomial.degree, overall=_ARBITRARY_ANGLE, between=between)


def _largest_experiment(design: SingleTest, test: Experiment) -> Experiment:
    """The largest experiment of the run that `design.resources` describes, around this test."""
    if design.adaptive:
        power = design.resources.oracle_calls_per_circuit // design.oracle_calls
        return amplifier(test, has_work=design.has_work)(power)
    return replace(design, build=lambda phases: test).hardest_experiment()


def _state_uses(operation: Composite) -> int:
    """The oracle calls and the copies in an operation."""
    counts = census(operation)
    return counts["oracle_calls"] + counts["copies"]
