"""The kind of scores that suits a target, which is a state vector or a circuit."""

from collections.abc import Sequence

import numpy as np
from qiskit import QuantumCircuit

from qfid.errors import RefusedError
from qfid.simulation.blocks import light_cone
from qfid.simulation.clifford import stabilisers_of
from qfid.simulation.reduction import Reduction
from qfid.simulation.steps import circuit_steps
from qfid.tomography.direct.chain import Chain
from qfid.tomography.direct.line import MAX_BOND, TooEntangledError, line_of_steps, line_of_vector
from qfid.tomography.direct.scores import Scores
from qfid.tomography.direct.sizing import generic_shot_digits
from qfid.tomography.direct.stabilisers import Stabilisers
from qfid.tomography.direct.table import MAX_TABLE_QUBITS, Table

_TRUNCATION_SHARE = 0.02  # of the accuracy
_MAX_VECTOR_SECONDS = 20
_MAX_IMPURITY = 1e-12  # this moves F² by at most its root, within the allowance for rounding


def scores_for_vector(vector: np.ndarray, *, epsilon: float) -> Scores:
    """The scores of a normalised state vector, good for the accuracy `epsilon` in F.

    Raises:
        RefusedError: If the state is both wide and highly entangled.
    """
    width = len(vector).bit_length() - 1
    stabilisers = Stabilisers.of_vector(vector)
    if stabilisers is not None:
        return stabilisers
    if width <= MAX_TABLE_QUBITS:
        return Table.turned(vector)
    try:
        return Chain.along(line_of_vector(vector, _TRUNCATION_SHARE * epsilon))
    except TooEntangledError:
        raise _out_of_reach(width, epsilon) from None


def scores_for_circuit(
    circuit: QuantumCircuit, system: Sequence[int], *, epsilon: float
) -> Scores | None:
    """The scores of the state that a lowered circuit leaves on `system`.

    It is None if that state is mixed, and also if a wide circuit has resets or noise channels.

    Raises:
        RefusedError: If the state is both wide and highly entangled.
    """
    generators = stabilisers_of(circuit, system)
    if generators is not None:
        return Stabilisers.generated_by(generators)

    steps = light_cone(list(circuit_steps(circuit, range(circuit.num_qubits))), system)
    if len(system) <= MAX_TABLE_QUBITS:
        reduction = Reduction(steps, system)
        if reduction.seconds <= _MAX_VECTOR_SECONDS:
            vector = pure_vector(reduction.factor())
            return None if vector is None else scores_for_vector(vector, epsilon=epsilon)

    if any(step.name not in ("u", "cx") for step in steps):
        return None
    try:
        line = line_of_steps(steps, system, _TRUNCATION_SHARE * epsilon)
    except TooEntangledError:
        raise _out_of_reach(len(system), epsilon) from None
    return None if line is None else Chain.along(line)


def pure_vector(factor: np.ndarray) -> np.ndarray | None:
    """The vector of the state that has this factor, or None if that state is mixed."""
    lengths = np.linalg.norm(factor, axis=0)
    vector = factor[:, lengths.argmax()] / lengths.max()
    rest = factor - np.outer(vector, vector.conj() @ factor)
    return vector if np.linalg.norm(rest) ** 2 <= _MAX_IMPURITY else None


def _out_of_reach(width: int, epsilon: float) -> RefusedError:
    digits = generic_shot_digits(width, epsilon)
    return RefusedError(
        f"the target's {width} qubits are too entangled for one-qubit bases: beyond "
        f"{MAX_TABLE_QUBITS} qubits, it must be a stabiliser state, or shallow along a line, with "
        f"at most {MAX_BOND} Schmidt values across each cut. A generic state of that width would "
        f"take about 10^{digits:.0f} shots, and a table of 6^{width} scores"
    )
