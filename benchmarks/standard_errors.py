"""The bias of the estimate for recorded counts, and how often F is within two standard errors.

The recipe was fitted to the families of the first table. Those of the second were drawn once it
was fixed.
"""

import numpy as np

from benchmarks import pairs
from qfid.report import as_columns
from qfid.tomography.algebra import fidelity
from qfid.tomography.likelihood import most_likely
from qfid.tomography.resampling import assess

# The name, the family, its qubits and shots, whether the second state is known, and the trials.
FITTED = [
    ("nearly equal, full rank", pairs.nearly_equal, 4, 100, False, 10),
    ("full rank", pairs.of_rank(None), 4, 100, False, 10),
    ("noisy GHZ", pairs.noisy_ghz, 3, 200, False, 30),
    ("Bell with 1% noise, known mixed", pairs.bell_and_mixed(0.01), 2, 200, True, 150),
    ("Bell with 0.3% noise, known mixed", pairs.bell_and_mixed(0.003), 2, 1000, True, 150),
    ("orthogonal and pure", pairs.orthogonal, 1, 1000, False, 100),
    ("orthogonal and pure", pairs.orthogonal, 2, 200, False, 100),
]
FURTHER = [
    ("one nearly pure qubit, turned a little", pairs.turned, 1, 300, False, 100),
    ("the same on two qubits", pairs.turned, 2, 3000, False, 50),
    ("pure, known maximally mixed", pairs.pure_and_white, 2, 500, True, 50),
    ("damped W, known pure", pairs.damped_w, 3, 100, True, 50),
    ("dephased GHZ", pairs.dephased_ghz, 3, 1000, False, 40),
    ("thermal", pairs.thermal, 2, 500, False, 50),
    ("thermal", pairs.thermal, 3, 50, False, 30),
    ("rank 3", pairs.of_rank(3), 3, 5000, False, 30),
    ("full rank", pairs.of_rank(None), 2, 30, False, 50),
]


def row(name, family, qubits, shots, known, trials):
    rng = np.random.default_rng(1)
    runs = []
    for _ in range(trials):
        pair = family(qubits, rng)
        data = pairs.data_of(pair, shots, rng, known=known)
        fitted = [most_likely(each) for each in data]
        found = assess(*data, fitted)
        plain_error = fidelity(*fitted) - fidelity(*pair)
        alarm = any(found.misfits)
        runs.append((plain_error, found.bias, found.correction, found.standard_error, alarm))
    plain_errors, biases, corrections, standard_errors, alarms = np.transpose(runs)
    errors = plain_errors + corrections
    means = [plain_errors.mean(), biases.mean(), errors.mean()]
    sizes = [np.sqrt(np.mean(errors**2)), standard_errors.mean()]
    return [
        name,
        str(qubits),
        f"{shots:,}",
        str(trials),
        *(f"{each:+.3f}" for each in means),
        *(f"{each:.3f}" for each in sizes),
        f"{np.mean(abs(errors) <= 2 * standard_errors):.0%}",
        f"{alarms.sum():.0f}",
    ]


def show(cases):
    header = ["", "qubits", "shots", "trials", "plain bias", "bias shown", "bias left"]
    header += ["real error", "standard error", "within two", "false alarms"]
    print(as_columns([header, *(row(*case) for case in cases)]))


def main():
    show(FITTED)
    show(FURTHER)
    print("target: 90% within two standard errors")
