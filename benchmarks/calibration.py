"""Do the intervals hold? Every method and estimator, over seeded families. `make calibrate`."""

import sys
import zlib
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from multiprocessing import get_context

import numpy as np
from scipy.stats import binomtest

import qfid
from benchmarks import noisy_targets
from benchmarks.families import FAMILIES, random_basis, state, worst_spectra
from qfid.backends.simulator import Simulator
from qfid.report import as_columns

CONFIDENCE = 0.95
WORST = "worst case"
SIGNIFICANCE = 0.001


@dataclass(frozen=True)
class Setting:
    """Options of `qfid.plan`, runs for each family, and ρ's spectrum if it is not random."""

    options: dict
    runs: int
    spectrum: tuple | None = None

    @property
    def families(self):
        """Only a free spectrum can be moved onto the polynomials' peaks."""
        return [*FAMILIES] if self.spectrum else [*FAMILIES, WORST]


_UHLMANN = {"method": "uhlmann", "epsilon": 0.05}
_PAPER = {"method": "block-encoding", "epsilon": 0.15, "min_eigenvalue": 0}
_OVERLAP = {"method": "overlap", "epsilon": 0.05}
_MEASUREMENT = {"method": "measurement", "epsilon": 0.05}
_PAULI = {"bases": "pauli"}
_FULL = (0.6, 0.25, 0.13, 0.02)
_AMPLITUDE = {"estimator": "amplitude"}
_PHASE = {"estimator": "phase"}
_AT_LEAST = {"at_least": 0.5}  # each trial moves it near its own F, where stopping is riskiest
_TAILED = (0.7, 0.295, 0.003, 0.002)

SETTINGS = {
    "uhlmann": Setting(_UHLMANN, 100),
    "uhlmann, amplitude": Setting(_UHLMANN | _AMPLITUDE, 60),
    "uhlmann, phase": Setting(_UHLMANN | _PHASE, 60),
    "uhlmann, threshold": Setting(_UHLMANN | {"epsilon": 0.1, "threshold": 0.2}, 20, _TAILED),
    "uhlmann, at least": Setting(_UHLMANN | _AT_LEAST, 60),
    "overlap, at least": Setting(_OVERLAP | _AT_LEAST, 60, (1,)),
    "overlap": Setting(_OVERLAP, 100, (1,)),
    "overlap, amplitude": Setting(_OVERLAP | _AMPLITUDE, 60, (1,)),
    "overlap, phase": Setting(_OVERLAP | _PHASE, 100, (1,)),
    "overlap, copies": Setting(_OVERLAP | {"access": "copies"}, 100, (1,)),
    "measurement, adapted": Setting(_MEASUREMENT, 25, (0.7, 0.3)),
    "measurement, adapted, pure": Setting(_MEASUREMENT, 15, (1,)),
    "measurement, adapted, full rank": Setting(_MEASUREMENT, 20, _FULL),
    "measurement, pauli": Setting(_MEASUREMENT | _PAULI, 25, (0.7, 0.3)),
    "measurement, pauli, pure": Setting(_MEASUREMENT | _PAULI, 15, (1,)),
    "measurement, pauli, full rank": Setting(_MEASUREMENT | _PAULI, 20, _FULL),
    "measurement, at least": Setting(_MEASUREMENT | _AT_LEAST, 15, _FULL),
    "block-encoding": Setting(_PAPER, 40),
    "block-encoding, amplitude": Setting(_PAPER | _AMPLITUDE, 20),
    "block-encoding, phase": Setting(_PAPER | _PHASE, 20),
    "block-encoding, promises": Setting(_PAPER | {"min_eigenvalue": None}, 20, (0.7, 0.3)),
    "block-encoding, threshold": Setting(_PAPER | {"threshold": 0.2}, 20, _TAILED),
    "block-encoding, copies": Setting(_PAPER | {"epsilon": 0.25, "access": "copies"}, 15),
    "spectral": Setting({"method": "spectral", "epsilon": 0.15}, 20, (0.7, 0.3)),
}


DIRECT = {"direct": CONFIDENCE, "direct, at 50%": 0.5}
"""A noisy device against pure targets, by confidence. At 50%, too narrow an interval would show."""
_DIRECT_RUNS = 25


@dataclass(frozen=True)
class Trial:
    covered: bool
    error: float  # signed, and over epsilon, as is the width
    width: float
    bias: float  # the share of its bound that it uses; NaN where no single circuit has one


def states_for(setting, family, rng):
    basis = random_basis(rng)
    weights = setting.spectrum or ((0.5, 0.5) if family == "degenerate" else rng.dirichlet([1, 1]))
    if family != WORST:
        return state(basis, weights), FAMILIES[family](basis, weights, rng)
    like = qfid.plan(state(basis, (0.6, 0.4)), state(basis, (0.6, 0.4)), **setting.options)
    return [state(basis, spectrum) for spectrum in worst_spectra(like, rng)]


def target_fidelity(rho, sigma, threshold):
    """F, or F(ρ_θ, σ). No family has an eigenvalue of ρ in the threshold's soft band."""

    def root(matrix, floor):
        values, vectors = np.linalg.eigh(matrix)
        return vectors * np.sqrt(np.where(values >= floor, values, 0))

    product = root(rho, threshold or 1e-12).conj().T @ root(sigma, 1e-12)
    return min(np.linalg.svd(product, compute_uv=False).sum(), 1)


def bias_share(plan, truth):
    """From the circuit's exact probability: how much of the bound on its side the bias takes."""
    design = plan._design
    if not getattr(design, "under", None):
        return np.nan
    experiment = design._solved(1)
    zero = Simulator().probabilities(experiment).get("0" * len(experiment.measured), 0)
    shortfall = truth - design.scale.value(np.arcsin(np.sqrt(min(zero, 1))))
    bound = sum((design.under if shortfall > 0 else design.over).values())
    return abs(shortfall) / (bound + 1e-7)  # a probability's rounding, after its square root


def trial(name, family, index):
    setting, seed = SETTINGS[name], zlib.crc32(f"{name} {family} {index}".encode())
    rho, sigma = states_for(setting, family, np.random.default_rng([seed, 1]))
    options = dict(setting.options)
    truth = target_fidelity(rho, sigma, options.get("threshold"))
    if "at_least" in options:
        options["at_least"] = np.clip(truth + 0.002 * (-1) ** index, 1e-3, 1 - 1e-9)
    plan = qfid.plan(rho, sigma, confidence=CONFIDENCE, **options)
    result = plan.run(seed=seed)
    low, high = result.interval
    # A verdict ends the run early, and promises no width.
    epsilon = plan.epsilon if result.verdict is None else max(plan.epsilon, (high - low) / 2)
    return Trial(
        covered=low - 1e-9 <= truth <= high + 1e-9,
        error=(result.fidelity - truth) / epsilon,
        width=(high - low) / epsilon,
        bias=bias_share(plan, truth),
    )


def direct_trial(name, family, index):
    seed = zlib.crc32(f"{name} {family} {index}".encode())
    result, truth = noisy_targets.run(family, seed, epsilon=0.08, confidence=DIRECT[name])
    low, high = result.interval
    return Trial(
        covered=low <= truth <= high,
        error=(result.fidelity - truth) / result.epsilon,
        width=(high - low) / result.epsilon,
        bias=np.nan,
    )


def faults(trials, confidence=CONFIDENCE):
    """What these trials show to be wrong, if anything."""
    covered = sum(each.covered for each in trials)
    if binomtest(covered, len(trials), confidence, alternative="less").pvalue < SIGNIFICANCE:
        yield f"only {covered} of {len(trials)} intervals hold"
    if any(each.bias > 1 for each in trials):
        yield "a bias exceeds its bound"
    if any(each.width > 2.001 for each in trials):
        yield "an interval is wider than 2ε"


def confidence_of(label):
    name, _, _ = label.partition(" / ")
    return DIRECT.get(name, CONFIDENCE)


def row(label, trials):
    errors, biases = [each.error for each in trials], [each.bias for each in trials]
    return [
        label,
        str(len(trials)),
        f"{np.mean([each.covered for each in trials]):.1%}",
        f"{np.mean(errors):+.2f}",
        f"{np.mean(np.abs(errors)):.2f}",
        f"{np.percentile(np.abs(errors), 95):.2f}",
        f"{np.mean([each.width for each in trials]):.2f}",
        "" if np.isnan(biases).all() else f"{np.nanmax(biases):.2f}",
    ]


def main(word=""):
    """Run the settings whose names hold this word."""
    settings = {name: each for name, each in SETTINGS.items() if word in name}
    direct = [name for name in DIRECT if word in name]
    cells = {}
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:

        def run(function, name, families, runs):
            print(f"{name}…", file=sys.stderr, flush=True)
            for family in families:
                cells[name, family] = list(pool.map(partial(function, name, family), range(runs)))

        for name, setting in settings.items():
            run(trial, name, setting.families, setting.runs)
        for name in direct:
            run(direct_trial, name, noisy_targets.TARGETS, _DIRECT_RUNS)
    groups = {f"{name} / {family}": trials for (name, family), trials in cells.items()}
    for label in (*settings, *direct, *FAMILIES, WORST):
        groups[label] = [each for key, trials in cells.items() if label in key for each in trials]
    groups["all"] = [
        each
        for (name, _), trials in cells.items()
        if confidence_of(name) == CONFIDENCE
        for each in trials
    ]
    groups = {label: trials for label, trials in groups.items() if trials}
    header = [
        "",
        "runs",
        "coverage",
        "signed/ε",
        "error/ε",
        "95th percentile",
        "width/ε",
        "bias/bound",
    ]
    print(as_columns([header, *(row(label, trials) for label, trials in groups.items())]))
    problems = []
    for label, trials in groups.items():
        problems += [f"{label}: {fault}" for fault in faults(trials, confidence_of(label))]
    sys.exit("\n".join(problems) or None)


if __name__ == "__main__":
    main(*sys.argv[1:])
