"""qfid beside state tomography of both states, at equal error.

Tomography gets a fixed number of shots for each basis, and qfid is matched to its
root-mean-square error in two ways. "measured" takes the largest epsilon, of a few, at which qfid's
own root-mean-square error is no larger. "guaranteed" takes that error itself as epsilon, which
favours tomography: it sets a 95% bound against a typical error.
"""

import numpy as np
from qiskit.quantum_info import state_fidelity
from qiskit_aer import AerSimulator
from qiskit_experiments.library import StateTomography

import qfid
from benchmarks.measure import circuit_pair, timed

SHOTS_PER_BASIS = 1400
PAIRS = 3
SEEDS = 3
EPSILON_OVER_ERROR = (3, 2, 1.5, 1)


def by_tomography(states, seed):
    fitted = []
    for index, state in enumerate(states):
        experiment = StateTomography(state.circuit, measurement_indices=state.system)
        backend = AerSimulator(seed_simulator=10**6 * (2 * seed + index))
        data = experiment.run(backend, shots=SHOTS_PER_BASIS).block_for_results()
        fitted.append(data.analysis_results("state", dataframe=True).iloc[0].value)
    return np.sqrt(state_fidelity(*fitted, validate=False))


def error_of(values, pairs):
    truths = [qfid.exact_fidelity(*pair) for pair in pairs]
    return float(np.sqrt(np.mean(np.subtract(values, truths) ** 2)))


def by_qfid(pairs, **options):
    """The error, and the mean calls and seconds of a run."""
    results, seconds = timed(
        lambda: [qfid.estimate(*pair, seed=seed, **options) for seed, pair in enumerate(pairs)]
    )
    calls = np.mean([result.resources.oracle_calls for result in results])
    return error_of([result.fidelity for result in results], pairs), calls, seconds / len(pairs)


def compare(qubits):
    pairs = [circuit_pair(qubits, seed=seed) for seed in range(PAIRS)]
    values, seconds = timed(lambda: [by_tomography(pair, seed) for seed, pair in enumerate(pairs)])
    error, calls, seconds = (
        error_of(values, pairs),
        2 * 3**qubits * SHOTS_PER_BASIS,
        seconds / PAIRS,
    )
    print(f"{qubits} qubits, tomography: error {error:.4f}, {calls:.2g} calls, {seconds:.1f} s")
    for estimator in ("shots", "amplitude"):
        for factor in EPSILON_OVER_ERROR:
            measured = by_qfid(pairs * SEEDS, epsilon=factor * error, estimator=estimator)
            if measured[0] <= error:
                break
        guaranteed = by_qfid(pairs, epsilon=error, estimator=estimator)
        for match, ours in (("measured", measured), ("guaranteed", guaranteed)):
            print(
                f"    {estimator}, {match}: error {ours[0]:.4f}, {ours[1]:.2g} calls "
                f"({calls / ours[1]:.3g}× fewer), {ours[2]:.2f} s ({seconds / ours[2]:.3g}× faster)"
            )


def main():
    print("targets at 6 qubits: 20× fewer calls by amplitude estimation, 10× faster by shots")
    for qubits in range(1, 7):
        compare(qubits)
