"""Simulating one noisy preparation in thousands of one-qubit bases.

`channels` reads the circuit and its noise, `stages` orders them so that few qubits are held at a
time, and `trajectories` follows all the shots through them. What these do not cover, or would do
more slowly, `aer` leaves to Aer.
"""

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator

from qfid.backends import progress
from qfid.backends.noise.models import MAX_DENSE_QUBITS
from qfid.backends.noise.sampling import aer, trajectories
from qfid.backends.noise.sampling.channels import UnsupportedError, read_template
from qfid.backends.noise.sampling.stages import Stage, stages_of, widths
from qfid.hardware.instructions import qubits_used
from qfid.statistics.counts import Counts

__all__ = ["forecast_seconds", "runs_on_aer", "sample_bases"]


def sample_bases(
    simulator: AerSimulator,
    template: QuantumCircuit,
    values: np.ndarray,
    *,
    shots: int,
    seed: int,
    on_aer: bool = False,
) -> list[Counts]:
    """The counts in each basis, distributed as if the simulator ran each bound circuit.

    Args:
        simulator: It holds the noise model, if there is one.
        template: A fixed preparation, one-qubit gates with parameters, and measurements.
        values: For each basis, a row of values for `template.parameters`.
        shots: The shots in each basis. All are independent.
        seed: It fixes the counts.
        on_aer: Leave it all to Aer, even where that is slower.
    """
    values = np.asarray(values, dtype=float)
    if values.ndim != 2 or values.shape[1] != template.num_parameters:
        raise ValueError(
            f"each basis needs a row of {template.num_parameters} values, "
            f"and these have the shape {values.shape}"
        )
    rng = np.random.default_rng(seed)
    stages = None
    if not on_aer:
        stages = _stages_if_quicker(simulator, template, bases=len(values), shots=shots)
    with progress.towards(len(values) * shots):
        if stages is None:
            return aer.sample(simulator, template, values, shots=shots, rng=rng)
        angles = dict(zip(template.parameters, values.T, strict=True))
        return trajectories.sample(
            stages, angles, bases=len(values), shots=shots, clbits=template.num_clbits, rng=rng
        )


def forecast_seconds(
    simulator: AerSimulator, template: QuantumCircuit, *, bases: int, shots: int
) -> float:
    """Roughly the time that `sample_bases` takes for that many bases, with `shots` in each."""
    stages = _stages_if_quicker(simulator, template, bases=bases, shots=shots)
    if stages is None:
        return aer.forecast_seconds(simulator, template, bases=bases, shots=shots)
    return trajectories.forecast_seconds(stages, bases=bases, shots=shots)


def runs_on_aer(
    simulator: AerSimulator, template: QuantumCircuit, *, bases: int, shots: int, patience: float
) -> bool:
    """Whether Aer is to apply the gates: if it takes at most `patience` seconds, or is quicker."""
    if aer.forecast_seconds(simulator, template, bases=bases, shots=shots) <= patience:
        return True
    return _stages_if_quicker(simulator, template, bases=bases, shots=shots) is None


def _stages_if_quicker(
    simulator: AerSimulator, template: QuantumCircuit, *, bases: int, shots: int
) -> list[Stage] | None:
    """The stages of the template, or None if it is better left to Aer."""
    try:
        stages = stages_of(read_template(simulator, template))
    except UnsupportedError:
        return None
    if len(qubits_used(template)) > MAX_DENSE_QUBITS:
        # The time of a matrix product state depends on entanglement, and so has no good forecast.
        is_mps = simulator.options.method == "matrix_product_state"
        holds_many = max(widths(stages), default=0) > MAX_DENSE_QUBITS
        return None if is_mps and holds_many else stages
    # Aer's density matrix is quicker for few bases with very many shots.
    own_seconds = trajectories.forecast_seconds(stages, bases=bases, shots=shots)
    aer_seconds = aer.forecast_seconds(simulator, template, bases=bases, shots=shots)
    return stages if own_seconds <= aer_seconds else None
