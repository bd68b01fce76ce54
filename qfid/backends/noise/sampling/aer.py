"""Leaving the bases to Aer, which runs the whole circuit for each."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator

from qfid.backends import progress
from qfid.backends.noise import models
from qfid.errors import BackendError
from qfid.hardware.instructions import qubits_used, steps
from qfid.statistics.counts import Counts, checked_counts, pooled

# Aer seeds the circuits of one call this far apart, and the shots of a circuit one apart.
_SEED_SPACING = 2113
_MAX_SEED = 2**62
_MAX_INSTRUCTIONS_PER_CALL = 200_000  # each takes about a kilobyte
_MAX_VECTOR_QUBITS = 30  # Aer runs wider circuits only by other methods
_CHANNELS = frozenset({"kraus", "quantum_channel", "reset"})

# Rough timings of Aer on one core, for random circuits and for chains on fake_boston.
_SECONDS_PER_AMPLITUDE = 2e-9
_SECONDS_PER_CALL = 0.05
_SECONDS_PER_INSTRUCTION = 2e-5
_SECONDS_PER_SHOT = 1e-6


def sample(
    simulator: AerSimulator,
    template: QuantumCircuit,
    values: np.ndarray,
    *,
    shots: int,
    rng: np.random.Generator,
) -> list[Counts]:
    """The counts in each basis, from as few calls as memory and independent shots allow."""
    bases_per_call = 1
    if shots <= _SEED_SPACING:
        bases_per_call = max(_MAX_INSTRUCTIONS_PER_CALL // len(template), 1)
    counts = []
    for start in range(0, len(values), bases_per_call):
        rows = values[start : start + bases_per_call]
        circuits = [template.assign_parameters(row) for row in rows]
        seed = int(rng.integers(_MAX_SEED))
        result = simulator.run(circuits, shots=shots, seed_simulator=seed).result()
        if not result.success:
            raise BackendError(f"{simulator.name} failed: {result.status}")
        for index in range(len(circuits)):
            reported = checked_counts(result.get_counts(index), template.num_clbits)
            counts.append(pooled([reported]))
        progress.advance(len(rows) * shots)
    return counts


def forecast_seconds(
    simulator: AerSimulator, template: QuantumCircuit, *, bases: int, shots: int
) -> float:
    """Roughly the time that `sample` takes."""
    gates = template.size()
    noise = simulator.options.noise_model
    has_noise = noise is not None and not noise.is_ideal()
    has_channels = not _CHANNELS.isdisjoint(template.count_ops())
    if _is_dynamic(template):
        simulating = shots * _simulating_seconds(simulator, template, shots=1)
    elif has_noise or has_channels:
        simulating = _simulating_seconds(simulator, template, shots=shots)
    else:
        simulating = _simulating_seconds(simulator, template, shots=1)
    overhead = _SECONDS_PER_INSTRUCTION * gates + _SECONDS_PER_SHOT * shots
    return _SECONDS_PER_CALL + bases * (simulating + overhead)


def _simulating_seconds(simulator: AerSimulator, template: QuantumCircuit, *, shots: int) -> float:
    """Roughly the time to simulate one circuit, if its shots differ by their errors."""
    qubits = len(qubits_used(template))
    gates = template.size()
    is_vector = simulator.options.method in ("automatic", "statevector")
    if is_vector and models.MAX_DENSE_QUBITS < qubits <= _MAX_VECTOR_QUBITS:
        return _SECONDS_PER_AMPLITUDE * 2.0**qubits * gates * shots
    return models.forecast_seconds(qubits=qubits, gates=gates, shots=shots)


def _is_dynamic(template: QuantumCircuit) -> bool:
    """Whether the circuit goes on after a measurement, so that Aer runs each shot by itself."""
    measured: set[int] = set()
    for step, qubits in steps(template):
        if step.name == "measure":
            measured.update(qubits)
        elif step.name != "barrier" and not measured.isdisjoint(qubits):
            return True
    return template.has_control_flow_op()
