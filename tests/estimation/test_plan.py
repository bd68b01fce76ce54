import pickle

import pytest
from qiskit.primitives import StatevectorSampler
from qiskit_aer.primitives import SamplerV2

import qfid
from tests.reference import fidelity
from tests.support import first_experiment, fused, pair

RHO, SIGMA = pair(qubits=1, spectrum=[0.7, 0.3])


def sample(sampler, circuits):
    pubs = [(circuit, None, circuit.metadata["shots"]) for circuit in circuits]
    return [each.join_data().get_counts() for each in sampler.run(pubs).result()]


@pytest.mark.parametrize("sampler", [StatevectorSampler, SamplerV2])
@pytest.mark.parametrize(
    "options",
    [{}, {"estimator": "amplitude"}, {"method": "block-encoding", "epsilon": 0.3}],
    ids=str,
)
def test_the_circuits_run_on_any_sampler_round_by_round(sampler, options):
    plan, counts = qfid.plan(RHO, SIGMA, **{"epsilon": 0.1} | options), []
    while circuits := plan.circuits(counts):
        counts += sample(sampler(seed=10**6 * (1 + len(counts))), circuits)
    result = plan.result_from_counts(counts)
    assert result.interval[0] <= fidelity(RHO, SIGMA) <= result.interval[1]
    assert (len(counts) > 1) == plan.adaptive


def test_the_interval_follows_the_shots_that_were_really_taken():
    plan = qfid.plan(RHO, SIGMA)
    zero = fused(first_experiment(plan))[0]

    def width(shots):
        hits = round(zero * shots)
        result = plan.result_from_counts([{"00": hits, "1 0": shots - hits}])
        assert result.resources.shots == shots
        assert result.interval[0] <= fidelity(RHO, SIGMA) <= result.interval[1]
        return result.interval[1] - result.interval[0]

    assert width(10) > 2 * plan.epsilon > width(plan.resources.shots)
    assert width(10**12) == pytest.approx(2 * plan.budget["sign"], abs=1e-4)


@pytest.mark.parametrize(
    ("counts", "cause"),
    [
        ({"00": 1}, "must be a list"),
        ([], "1 more circuit"),
        ([{"00": 1}] * 2, "1 circuit"),
        ([{"000": 1}], "measures 2 bit"),
        ([{"0a": 1}], "does not fit"),
        ([{"00": -1}], "at least 0"),
        ([{}], "no shots"),
        ([7], "must map"),
    ],
)
def test_counts_that_do_not_fit_are_named(counts, cause):
    with pytest.raises(qfid.InputError, match=cause):
        qfid.plan(RHO, SIGMA).result_from_counts(counts)


def test_a_run_can_be_repeated_from_its_seed():
    plan = qfid.plan(RHO, SIGMA)
    result = plan.run()
    assert pickle.loads(pickle.dumps(plan)).run(seed=result.seed) == result
    assert plan.run(seed=1).counts != plan.run(seed=2).counts
