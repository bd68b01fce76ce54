import json

import numpy as np
import pytest
from qiskit.providers.fake_provider import GenericBackendV2

import qfid
from qfid.cli import main
from qfid.estimation import choice
from tests.reference import fidelity, random_density
from tests.support import bare, pair

WIDE = pair(qubits=5, rank=32)


@pytest.mark.parametrize(
    ("states", "options", "method"),
    [
        (pair(), {}, "uhlmann"),
        (pair(), {"epsilon": 0.01}, "uhlmann"),  # though measuring would take fewer copies
        (pair(qubits=3, rank=8), {}, "uhlmann"),
        (pair(rank=1), {"access": "copies"}, "overlap"),
        (pair(), {"access": "copies"}, "measurement"),
        (pair(), {"epsilon": 1e-5}, "measurement"),
        (WIDE, {"epsilon": 0.01}, "measurement"),
        (pair(), {"access": "copies", "threshold": 0.1, "epsilon": 0.2}, "block-encoding"),
    ],
)
def test_the_choice_weighs_what_the_simulator_can_finish(states, options, method):
    assert qfid.plan(*states, **options).method == method


def test_a_choice_that_turns_out_slow_gives_way(monkeypatch):
    monkeypatch.setattr(choice.Choice, "_forecast_seconds", lambda *_: 0)
    rho, sigma = pair(qubits=2, rank=4)
    plan = qfid.plan(rho, sigma, epsilon=0.01)
    result = plan.run(time_limit=0.05, seed=1)
    assert (plan.method, result.method) == ("uhlmann", "measurement")
    assert "the uhlmann plan was refused or too slow" in result.notices[-1]


def test_a_circuit_that_noise_would_erase_gives_way():
    rho, sigma = map(bare, states := [random_density(1, 2, seed) for seed in (1, 2)])
    options = {"backend": "fake_manila", "epsilon": 0.012, "seed": 1}
    with pytest.raises(qfid.RefusedError, match="erase"):
        qfid.estimate(rho, sigma, method="uhlmann", **options)
    result = qfid.estimate(rho, sigma, shots=2000, **options)
    assert (result.method, result.guaranteed) == ("measurement", False)
    assert result.fidelity == pytest.approx(fidelity(*states), abs=0.05)


def test_preview_submit_and_run_agree_on_the_method(path):
    plan = qfid.plan(*(bare(random_density(1, 2, seed)) for seed in (1, 2)), epsilon=0.012)
    preview = plan.preview("fake_manila", shots=2000)
    plan.submit(path, "fake_manila", seed=1, shots=2000)
    collected = qfid.collect(path)
    assert (plan.method, preview.method, preview.refusal) == ("uhlmann", "measurement", None)
    assert collected == plan.run("fake_manila", seed=1, shots=2000)
    assert "so the measurement method ran" in collected.notices[-1]


def test_a_device_is_not_judged_by_the_speed_of_the_simulator(monkeypatch):
    def seconds(self, request):
        return 100 if request.method.preferred else 0

    monkeypatch.setattr(choice.Choice, "_forecast_seconds", seconds)
    plan = qfid.plan([1, 0], [0.6, 0.8j])
    result = plan.run("fake_manila", seed=1)
    assert (plan.method, result.method) == ("measurement", "overlap")
    assert "the device can run it" in result.notices[-1]


def test_a_refusal_offers_what_applies_as_it_is_typed():
    with pytest.raises(qfid.RefusedError) as refusal:
        qfid.estimate(*WIDE, method="uhlmann", time_limit=2)
    assert 'method="measurement"' in str(refusal.value)
    assert "time_limit=" in str(refusal.value)
    assert "oracles" not in str(refusal.value).partition("What would help")[2]


def test_the_comparison_marks_the_choice_and_shows_each_estimator(tmp_path, capsys):
    files = [str(tmp_path / f"{index}.npy") for index in range(2)]
    for file, state in zip(files, pair(), strict=True):
        np.save(file, state)
    words = ["plan", *files, "--compare", "--epsilon", "0.0001"]
    assert main(words) == 0
    text = capsys.readouterr().out
    assert "measurement*" in text
    assert "simulated in seconds, unlike uhlmann" in text
    assert all(f"{name} estimator" in text for name in ("shots", "amplitude", "phase"))
    assert main([*words, "--json"]) == 0
    data = json.loads(capsys.readouterr().out)
    assert qfid.Resources(**data["uhlmann"]).oracle_calls > 0
    assert data["auto"].startswith("measurement, since")


def test_a_verdict_that_is_out_of_the_first_choices_reach_is_still_found():
    rho, sigma = states = pair()
    options = {"at_least": fidelity(*states) + 0.02, "epsilon": 0.005, "max_degree": 3, "seed": 1}
    assert qfid.estimate(rho, sigma, method="uhlmann", **options).verdict is None
    assert qfid.estimate(rho, sigma, **options).verdict is False


def test_a_fallback_that_is_out_of_reach_does_not_stop_the_plan():
    nearly_pure = [[1 - 1e-13, 0], [0, 1e-13]]
    result = qfid.estimate(nearly_pure, [0.6, 0.8], epsilon=1e-6, seed=1)
    assert result.method == "overlap"
    assert result.interval[0] < 0.6 < result.interval[1]


def test_a_backend_that_may_be_paid_for_is_never_switched():
    class Vendor(GenericBackendV2):
        def run(self, *arguments, **options):
            raise AssertionError("nothing may be sent")

    with pytest.raises(qfid.RefusedError, match="does not fit"):
        qfid.estimate(*pair(), epsilon=0.2, backend=Vendor(3, seed=1))
