"""The oracle calls that qfid and rank-aware tomography take to reach the same error in F.

Both are told that the rank is 2, and get the same pairs. The error is the root mean square over
the pairs. Each side climbs a ladder of costs until it reaches `ERROR`, with each of its settings,
and the best setting counts. `python -m benchmarks.tomography FILE` also draws the figure.
"""

import sys
from functools import cache, partial
from itertools import count, pairwise

import numpy as np
from scipy.optimize import brentq

import qfid
from benchmarks.families import fidelity_of_factors
from benchmarks.pauli_tomography import Tomography
from qfid.backends.simulator import Simulator
from qfid.report import as_columns

ERROR = 0.02
RANK = 2
PAIRS = 32
FIDELITIES = (0.3, 0.95)
WIDTHS = range(1, 9)
CONFIDENCES = (0.999, 0.9999, 0.99)
COLUMNS = {
    "Tomography, linear inversion": {"color": "0.6", "marker": "^", "ls": "--"},
    "Tomography, maximum likelihood": {"color": "0.15", "marker": "s"},
    "qfid, same real error": {"color": "C0", "marker": "o"},
    f"qfid, guaranteeing ±{ERROR}": {"color": "C0", "marker": "o", "ls": ":", "mfc": "white"},
}


@cache
def factors(qubits, fidelity, seed):
    """Parts of two Haar-random states, the second moved towards the first until F is this."""
    rng = np.random.default_rng([qubits, seed])

    def pair(way):
        return [each / np.linalg.norm(each) for each in (first, first + way * (second - first))]

    def excess(way):
        return fidelity_of_factors(*pair(way)) - fidelity

    while True:
        first, second = rng.normal(size=(2, 2**qubits, RANK, 2)) @ [1, 1j]
        if excess(1) < 0:
            return pair(brentq(excess, 0, 1))


def calls_to_reach(ladder, most=np.inf):
    """From rising pairs of calls and error: the calls at `ERROR`, interpolated on log scales."""
    before = next(ladder)
    assert before[1] > ERROR, "the ladder starts too high"
    for calls, error in ladder:
        if error <= ERROR:
            share = np.log(before[1] / ERROR) / np.log(before[1] / error)
            return min(before[0] * (calls / before[0]) ** share, most)
        if calls >= most:
            return most
        before = calls, error


def by_tomography(qubits, fidelity):
    """The calls of each fit, for both states. A shot is one call."""
    tomography = Tomography(qubits, RANK)

    def fitted(factor, shots, rng, likeliest):
        start = tomography.inverted(counts := tomography.counts(factor, shots, rng))
        return tomography.likeliest(counts, start) if likeliest else start

    def ladder(likeliest):
        for shots in (32 * 2**qubits * 2**step for step in count()):
            rng = np.random.default_rng([qubits, shots])
            fit = partial(fitted, shots=shots, rng=rng, likeliest=likeliest)
            pairs = (map(fit, factors(qubits, fidelity, seed)) for seed in range(PAIRS))
            errors = [fidelity_of_factors(*pair) - fidelity for pair in pairs]
            yield 2 * shots, np.sqrt(np.mean(np.square(errors)))

    return [calls_to_reach(ladder(likeliest)) for likeliest in (False, True)]


@cache
def oracles(qubits, fidelity, seed, narrowed=True):
    """As circuits, whose one purifier qubit tells the rank and nothing else.

    The two states span at most four dimensions. `narrowed` keeps only those, on two qubits.
    """
    pair = factors(qubits, fidelity, seed)
    if narrowed:
        pair = np.hsplit(np.linalg.qr(np.hstack(pair), mode="r"), 2)
    states = (qfid.Oracle.from_matrix(each @ each.conj().T) for each in pair)
    return [qfid.Oracle(state.circuit, state.system) for state in states]


def plan(*pair, **options):
    return qfid.plan(*oracles(*pair), method="uhlmann", estimator="phase", **options)


def chances(made):
    """Of each outcome of the plan's one shot, from its circuit."""
    return Simulator().probabilities(next(made._design.rounds()).experiments[0])


def without_luck(ladder):
    """A coarse polynomial can happen to be exact for these states, so the next must do too."""
    return ((calls, max(error, later)) for (calls, error), (_, later) in pairwise(ladder))


def by_qfid(qubits, fidelity):
    """The mean is over every outcome, since a few runs would leave out the rare, large misses."""

    def ladder(confidence):
        for epsilon in (0.28 / 2 ** (step / 2) for step in count()):
            options = {"epsilon": epsilon, "confidence": confidence}
            plans = [plan(qubits, fidelity, seed, **options) for seed in range(PAIRS)]
            read = cache(lambda key, made=plans[0]: made.result_from_counts([{key: 1}]).fidelity)
            squares = [p * (read(y) - fidelity) ** 2 for x in plans for y, p in chances(x).items()]
            yield plans[0].resources.oracle_calls, np.sqrt(sum(squares) / PAIRS)

    fewest = np.inf
    for confidence in CONFIDENCES:
        fewest = calls_to_reach(without_luck(ladder(confidence)), most=fewest)
    return fewest


def check_that_narrowing_changes_nothing(qubits):
    """It only spares the simulator: qfid's outcomes are the same in any basis of any width."""
    plans = (plan(qubits, FIDELITIES[0], 0, each, epsilon=0.2) for each in (True, False))
    narrow, wide = map(chances, plans)
    assert max(abs(narrow.get(key, 0) - wide.get(key, 0)) for key in narrow | wide) < 1e-6


def measure(qubits, fidelity):
    guaranteed = plan(qubits, fidelity, 0, False, epsilon=ERROR).resources.oracle_calls
    return [*by_tomography(qubits, fidelity), by_qfid(qubits, fidelity), guaranteed]


def draw(calls, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8.5, 4.2), layout="constrained")
    panels = figure.subplots(1, len(calls), sharey=True)
    for axes, (fidelity, rows) in zip(panels, calls.items(), strict=True):
        for (label, style), column in zip(COLUMNS.items(), np.transpose(rows), strict=True):
            axes.semilogy(WIDTHS, column, label=label, **style)
        axes.set(title=f"F = {fidelity}", xlabel="qubits in each state", xticks=WIDTHS)
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("oracle calls (fewer is better)")
    figure.suptitle(f"Cost of a root-mean-square error of {ERROR} in F, for states of rank {RANK}")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    figure.savefig(path, dpi=130)


def main(path=None):
    print("target at 6 qubits: 6 times fewer calls at the same real error")
    for qubits in WIDTHS[2:]:
        check_that_narrowing_changes_nothing(qubits)
    calls = {each: [measure(qubits, each) for qubits in WIDTHS] for each in FIDELITIES}
    for fidelity, rows in calls.items():
        table = [[f"F = {fidelity}", *COLUMNS, "best tomography/qfid", "and guaranteeing"]]
        for qubits, row in zip(WIDTHS, rows, strict=True):
            ratios = (f"{min(row[:2]) / ours:.2f}" for ours in row[2:])
            table.append([f"{qubits} qubits", *(f"{each:,.0f}" for each in row), *ratios])
        print(as_columns(table))
    if path:
        draw(calls, path)


if __name__ == "__main__":
    main(*sys.argv[1:])
