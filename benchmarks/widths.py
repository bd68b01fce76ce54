"""The proven interval for recorded counts, beside that of the profile likelihood, and its coverage.

The profile likelihood's interval holds every F that some pair of states has whose deviance is
within 3.84 of the least. It proves nothing, but with many shots no interval can be narrower.
"""

import numpy as np
from scipy import optimize, special, stats

from benchmarks import pairs
from qfid.report import as_columns
from qfid.statistics.ledger import Ledger
from qfid.tomography.algebra import fidelity, power
from qfid.tomography.intervals import interval
from qfid.tomography.likelihood import most_likely
from qfid.tomography.samples import Reference

# The name, the family, its qubits and shots, and whether the second state is known.
CASES = [
    ("different", pairs.different, 3, 10**4, False),
    ("alike", pairs.alike, 3, 10**4, False),
    ("30% noise, known pure target", pairs.noisy_and_target, 3, 20, True),
    ("different", pairs.different, 2, 10**4, False),
    ("alike", pairs.alike, 2, 10**4, False),
    ("noisy GHZ", pairs.noisy_ghz, 3, 200, False),
    ("full rank", pairs.of_rank(None), 1, 10**5, False),
    ("rank 2, one of them known", pairs.of_rank(2), 2, 2000, True),
]
TRIALS = 20
PROFILED = 4
COVERAGE_TRIALS = 60
ALLOWED_DEVIANCE = stats.chi2.ppf(0.95, 1)


def deviance_and_slope(data, root):
    """For the state T T†, where the matrix T is `root` and has the norm 1."""
    if isinstance(data, Reference):
        return 0.0, 0 * root
    frame = data.frame
    chances = frame.distributions(root @ root.conj().T).clip(1e-15)
    pull = frame.matrices(frame.weighted_sums((data.counts / chances)[None]))[0]
    return 2 * special.kl_div(data.counts, data.shots * chances).sum(), -4 * pull @ root


def tilted(data, start, tilt):
    """The deviance and F of the pair of states that has the least of deviance + tilt·F."""
    free = np.array([not isinstance(each, Reference) for each in data])[:, None, None]

    def parts(flat):
        raw = flat.view(complex).reshape(start.shape)
        norms = np.linalg.norm(raw, axis=(1, 2), keepdims=True)
        first, second = roots = raw / norms
        deviances, slopes = zip(*map(deviance_and_slope, data, roots), strict=True)
        left, singular, right = np.linalg.svd(first.conj().T @ second)
        turn = left @ right
        slopes = np.array(slopes) + tilt * np.array([second @ turn.conj().T, first @ turn])
        slopes -= roots * (roots.conj() * slopes).real.sum(axis=(1, 2), keepdims=True)
        return sum(deviances), singular.sum(), (free * slopes / norms).ravel().view(float)

    def loss(flat):
        deviance, value, slope = parts(flat)
        return deviance + tilt * value, slope

    best = optimize.minimize(
        loss, start.ravel().view(float), jac=True, method="L-BFGS-B", tol=1e-11
    )
    return parts(best.x)[:2]


def profile_interval(data):
    floors = [0 if isinstance(each, Reference) else 1e-4 for each in data]
    roots = [power(most_likely(each), 0.5, floor=f) for each, f in zip(data, floors, strict=True)]
    start = np.array(roots)
    least, _ = tilted(data, start, 0)

    def end(sign):
        def excess(log_tilt):
            return tilted(data, start, sign * np.exp(log_tilt))[0] - least - ALLOWED_DEVIANCE

        most = 14
        log_tilt = most if excess(most) < 0 else optimize.brentq(excess, 0, most, xtol=0.02)
        return tilted(data, start, sign * np.exp(log_tilt))[1]

    return end(1), end(-1)


def row(name, family, qubits, shots, known):
    rng = np.random.default_rng(0)
    truths = []
    samples = []
    for _ in range(COVERAGE_TRIALS):
        pair = family(qubits, rng)
        truths.append(fidelity(*pair))
        samples.append(pairs.data_of(pair, shots, rng, known=known))
    low, high = np.transpose([interval(*data, Ledger(0.05)) for data in samples[:TRIALS]])
    half_low, half_high = np.transpose([interval(*data, Ledger(0.5)) for data in samples])
    profile_widths = [np.ptp(profile_interval(data)) for data in samples[:PROFILED]]
    return [
        name,
        str(qubits),
        f"{shots:,}",
        f"{np.mean(high - low):.3f}",
        f"{np.mean(truths[:TRIALS] - low):.3f}",
        f"{np.mean(profile_widths):.3f}",
        f"{np.mean((low <= truths[:TRIALS]) & (truths[:TRIALS] <= high)):.0%}",
        f"{np.mean((half_low <= truths) & (truths <= half_high)):.0%}",
    ]


def main():
    header = ["", "qubits", "shots", "width", "below F", "profile", "holds at 95%", "at 50%"]
    print(as_columns([header, *(row(*case) for case in CASES)]))
    print("targets for the first rows: a width of 0.10, 0.07 below F, and a width of 0.24")
