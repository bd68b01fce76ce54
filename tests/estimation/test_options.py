import doctest
import inspect
from dataclasses import fields

import pytest

import qfid
from qfid.backends.settings import Settings
from qfid.estimation import options
from qfid.methods.options import Options

FUNCTIONS = [qfid.plan, qfid.estimate, qfid.compare, qfid.estimate_many]
METHODS = [qfid.Plan.run, qfid.Plan.submit, qfid.Plan.preview]
OTHERS = [qfid.collect, qfid.sample_spectrum, qfid.exact_fidelity]


def test_the_declared_options_are_those_that_are_checked():
    reading = options.InputOptions.__annotations__.keys()
    assert options.DesignOptions.__annotations__.keys() - reading == {
        each.name for each in fields(Options)
    }
    assert [*options.BackendOptions.__annotations__] == [each.name for each in fields(Settings)]
    assert reading < inspect.signature(qfid.states.as_pair).parameters.keys()


@pytest.mark.parametrize("function", FUNCTIONS + METHODS)
def test_options_show_by_name_and_type(function):
    parameters = inspect.signature(function).parameters
    assert parameters["epsilon" if function in FUNCTIONS else "time_limit"].annotation is float
    assert all(each.kind != each.VAR_KEYWORD for each in parameters.values())


@pytest.mark.parametrize(
    "function",
    [
        *FUNCTIONS,
        *METHODS,
        *OTHERS,
        qfid.Plan.circuits,
        qfid.Plan.result_from_counts,
        qfid.Measured.__init__,
        qfid.Prepared.__init__,
    ],
)
def test_the_example_in_the_docstring_runs(function, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(function.__doc__, {"qfid": qfid}, "", None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted > failed == 0
