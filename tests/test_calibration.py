import pytest

from benchmarks import calibration


@pytest.mark.parametrize("name", calibration.SETTINGS)
def test_a_slice_of_the_calibration(name):
    setting = calibration.SETTINGS[name]
    families = setting.families if setting.runs > 20 else setting.families[::3]
    runs = 3 if setting.runs > 50 else 1
    trials = [
        calibration.trial(name, family, index) for family in families for index in range(runs)
    ]
    assert list(calibration.faults(trials)) == []
    assert max(abs(trial.error) for trial in trials) < 1.5


def test_the_calibration_can_fail():
    bad = [calibration.Trial(covered=False, error=2, width=3, bias=1.1)] * 5
    assert len(list(calibration.faults(bad))) == 3


def test_a_slice_of_the_calibration_against_pure_targets():
    trials = [calibration.direct_trial("direct", name, 0) for name in ("all bases", "stabilisers")]
    assert list(calibration.faults(trials)) == []
    assert max(abs(trial.error) for trial in trials) < 1
