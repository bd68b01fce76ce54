"""qfid beside state tomography of both states, at equal error.

Tomography gets a fixed number of shots per basis. Its root-mean-square error then becomes qfid's
epsilon, which favours tomography: epsilon is a 95% bound, and qfid's actual error is smaller.
"""

import numpy as np
from qiskit.quantum_info import state_fidelity
from qiskit_aer import AerSimulator
from qiskit_experiments.library import StateTomography

import qfid
from benchmarks.measure import circuit_pair, timed

SHOTS_PER_BASIS = 1400
PAIRS = 3


def by_tomography(states, seed):
    fitted = []
    for index, state in enumerate(states):
        experiment = StateTomography(state.circuit, measurement_indices=state.system)
        backend = AerSimulator(seed_simulator=10**6 * (2 * seed + index))
        data = experiment.run(backend, shots=SHOTS_PER_BASIS).block_for_results()
        fitted.append(data.analysis_results("state", dataframe=True).iloc[0].value)
    return np.sqrt(state_fidelity(*fitted, validate=False))


def row(qubits):
    pairs = [circuit_pair(qubits, seed=seed) for seed in range(PAIRS)]
    truths = np.array([qfid.exact_fidelity(*pair) for pair in pairs])

    def measured(estimator):
        values, seconds = timed(lambda: [estimator(pair, seed) for seed, pair in enumerate(pairs)])
        return values, seconds / PAIRS

    def error(values):
        return float(np.sqrt(np.mean((values - truths) ** 2)))

    values, their_seconds = measured(by_tomography)
    epsilon, their_calls = error(values), 2 * 3**qubits * SHOTS_PER_BASIS
    cells = [f"{qubits}", f"{epsilon:.4f}", f"{their_calls:.2g}", f"{their_seconds:.1f} s"]
    for estimator in ("shots", "amplitude"):
        options = {"epsilon": epsilon, "estimator": estimator}
        results, seconds = measured(lambda pair, seed: qfid.estimate(*pair, seed=seed, **options))  # noqa: B023
        calls = np.mean([result.resources.oracle_calls for result in results])
        cells += [f"{error([result.fidelity for result in results]):.4f}", f"{calls:.2g}"]
        cells += [
            f"{their_calls / calls:.2g}×",
            f"{seconds:.2f} s",
            f"{their_seconds / seconds:.2g}×",
        ]
    return cells


def main():
    ours = ["error", "calls", "fewer", "time", "faster"]
    print("targets at 6 qubits: 20× fewer calls by amplitude estimation, 10× faster by shots")
    print(" " * 9 + "tomography".ljust(27) + "qfid, shots".ljust(45) + "qfid, amplitude estimation")
    print("".join(cell.ljust(9) for cell in ["qubits", "error", "calls", "time", *ours, *ours]))
    for qubits in range(1, 7):
        print("".join(cell.ljust(9) for cell in row(qubits)), flush=True)
