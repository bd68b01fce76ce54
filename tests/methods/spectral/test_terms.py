"""Each leak, bias and missed weight of the spectral method, with a case that needs it."""

from itertools import combinations, pairwise

import numpy as np
import pytest

import qfid
from qfid.methods.design import run_rounds
from qfid.methods.options import Options
from qfid.methods.spectral import filtered
from qfid.methods.spectral.cycles import closing_cycles
from qfid.methods.spectral.gaps import Promise
from qfid.methods.spectral.refinement import Entries, Pass
from qfid.methods.spectral.sampling import Collection
from qfid.methods.spectral.supplied import SuppliedEigenstates
from qfid.methods.spectral.tuning import TUNING
from qfid.polynomials.filters import HEIGHT
from qfid.statistics.ledger import Ledger
from tests.reference import random_density
from tests.support import bare, design_of, exact_counts, noiseless_interval

VALUES, RISK = np.array([0.6, 0.3, 0.1]), 0.5
RHO = qfid.Oracle.from_matrix(np.diag([*VALUES, 0]))


def plan(rho, sigma, **options):
    return qfid.plan(rho, sigma, method="spectral", phase_solver="nlft", **options)


def triangle(edge):
    """Entries of σ whose heaviest tree is 0–1–2, so that σ_02 alone has a phase."""
    upper = np.array([[0, edge, 0.6j * edge], [0, 0, edge], [0, 0, 0]])
    return np.eye(3) / 3 + upper + upper.conj().T


def of_amplitude(amplitude, shots):
    return {"0": amplitude**2 * shots, "1": (1 - amplitude**2) * shots}


def of_mean(mean, shots):
    return {"0": (1 + mean) / 2 * shots, "1": (1 - mean) / 2 * shots}


def one_pass(precision):
    return Pass(precision=precision, ledger=Ledger(RISK))


def assert_entries_hold(measurement, rounds, roots, sigma):
    answers = iter(rounds)
    entries = run_rounds(measurement, lambda _: next(answers))[1]
    assert np.all((entries.roots[0] <= roots + 1e-15) & (roots <= entries.roots[1] + 1e-15))
    assert np.all(np.abs(entries.centres - sigma) <= entries.radii + 1e-15)
    return entries


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("leak", "shots", "edge", "precision"),
    [
        (1e-6, 1e40, 0.2, 0.02),
        (1e-6, 1e40, 0.02, 2e-3),
        (1e-9, 1e12, 0.2, 0.02),
        (1e-6, 1e40, 0.2, 1),
    ],
    ids=["leaks", "amplified leaks", "shots", "no cycle"],
)
def test_filtered_entries_with_every_error_at_its_worst(
    leak, shots, edge, precision, sign, monkeypatch
):
    """The counts are off by all that steps 3 to 5 of docs/proofs/spectral.md allow."""
    monkeypatch.setattr(filtered, "PHASE_TOLERANCE", leak / 10)
    eta, sigma, roots = 1.1 * leak, triangle(edge), np.sqrt(VALUES)
    okamoto, hoeffding = np.sqrt(np.array([1, 2]) * np.log(2 * 21 / RISK) / shots)  # 21 shares
    weights = HEIGHT * roots - sign * (eta + okamoto)
    diagonal = np.diag(sigma).real + sign * (4 * eta**2 / VALUES + hoeffding)
    moduli = [HEIGHT**2 * roots[j] * abs(sigma[i, j]) for i, j in combinations(range(3), 2)]
    moduli = np.array(moduli) + sign * (2 * eta + okamoto)

    (cycle,) = closing_cycles(np.array([np.abs(sigma)] * 2), [True] * 3)
    product, bias = VALUES[2], 0
    for (start, end), rounds in zip(pairwise(cycle.stops), cycle.rounds, strict=True):
        entry, uses = sigma[end, start], 4 * rounds + 1
        amplified = np.sin(uses * np.arcsin(HEIGHT**2 * abs(entry))) * entry / abs(entry)
        product *= amplified if rounds else HEIGHT * entry
        bias += 5 * uses * eta if rounds else eta
    product += sign * 1j * product / abs(product) * (bias + np.sqrt(2) * hoeffding)
    assert any(cycle.rounds) == (edge < 0.1)

    found = Collection(tuple((each, each) for each in VALUES), 0)
    promise = Promise(0.1, 3, 0, 0, 0, ())
    filters = filtered.Filters.design(found, gap=0.1, error=leak, solver="nlft", tuning=TUNING)
    states = filtered.FilteredEigenstates(RHO, RHO, filters, promise=promise, tuning=TUNING)
    rounds = [
        [of_amplitude(each, shots) for each in weights],
        [of_mean(each, shots) for each in diagonal] + [of_amplitude(x, shots) for x in moduli],
        [of_mean(each, shots) for each in (product.real, product.imag)],
    ]
    entries = assert_entries_hold(states.measure(one_pass(precision)), rounds, roots, sigma)
    assert (entries.centres[0, 2] == 0) == (precision == 1)  # only then is the phase given up


@pytest.mark.parametrize("sign", [1, -1])
def test_supplied_entries_with_every_error_at_its_worst(sign):
    shots, sigma, roots = 1e8, random_density(1, 2, 1), np.sqrt([0.7, 0.3])
    okamoto, hoeffding = sign * np.sqrt(
        np.array([1, 2]) * np.log(2 * 6 / RISK) / shots
    )  # 6 circuits
    means = np.array([*np.diag(sigma).real, sigma[0, 1].real, sigma[0, 1].imag]) + hoeffding
    counts = [of_amplitude(x, shots) for x in roots + okamoto] + [of_mean(x, shots) for x in means]
    rho, options = qfid.Copies.from_matrix(np.diag(roots**2)), Options(eigenstates=[[1, 0], [0, 1]])
    states = SuppliedEigenstates(rho, qfid.Oracle.from_matrix(sigma), options)
    assert_entries_hold(states.measure(one_pass(0.01)), [counts], roots, sigma)


@pytest.mark.parametrize("options", [{"gap": 0.9}, {"eigenstates": [[1, 0]]}], ids=str)
def test_an_eigenvalue_too_small_to_find_may_carry_all_of_the_fidelity(options):
    low, high = noiseless_interval(plan(bare(np.diag([1 - 1e-6, 1e-6])), [0, 1], **options))
    assert low <= 1e-3 <= high


@pytest.mark.parametrize("offset", [-0.05, 0.05], ids=["read low", "read high"])
def test_too_few_draws_may_miss_a_large_eigenvalue(offset):
    """Here each of the 30 draws gives the largest, as in one run of five."""
    sampler = design_of(plan(bare(np.diag([0.95, 0.05])), [0, 1], gap=0.9)).sampler
    bits = sampler.estimation.bits
    outcomes = [f"{index:0{bits}b}" for index in range(2**bits)]
    top = min(outcomes, key=lambda each: abs(sampler.estimation.eigenvalue(each) - 0.95 - offset))
    found = run_rounds(sampler.collect(), lambda _: [{top: 15}])[1]  # in each of two stages
    ((low, high),) = found.intervals
    assert low <= 0.95 <= high
    assert found.missed_weight >= 0.05


def test_several_eigenvalues_may_lie_below_the_smallest_found():
    assert Promise(0.02, 4, 0, 0, 0, ()).missed_weight(1, 0.051) >= 0.05 + 0.03 + 0.01


def test_a_supplied_eigenvalue_that_may_lie_below_the_band_may_count_for_nothing():
    options = {"eigenstates": [[1, 0], [0, 1]], "threshold": 0.3, "softness": 0.1}
    planned = plan(np.diag([0.75, 0.25]), [0, 1], **options)
    low, high = run_rounds(design_of(planned).rounds(), exact_counts(shots=400))[1].interval
    assert low == 0
    assert high > 0.5


@pytest.mark.parametrize("rank", [1, 4])
def test_rounding_of_the_eigenvalues_of_lambda(rank):
    for seed in range(20):  # a flat ρ and any pure σ have F = 1/2
        entries = Entries(np.full((2, 4), 0.5), random_density(2, 1, seed), np.zeros((4, 4)), 0)
        low, high = entries.interval(rank)
        assert low <= 0.5 <= high
