"""From the counts of a device's jobs to a result that says what noise did."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from importlib import metadata
from typing import Any

from qfid.backends.ledger import Job
from qfid.backends.mitigation import mitigate
from qfid.backends.settings import Settings
from qfid.backends.workload import is_erased
from qfid.gates.experiment import Counts, Experiment
from qfid.jobs.recipe import Recipe
from qfid.methods.design import Answered, Estimate
from qfid.methods.single_test import SingleTest
from qfid.result import Result

_NO_GUARANTEE = (
    "the backend is not known to be free of noise, so the interval is no guarantee: it covers "
    "shot noise and the method's own bias, but not the bias that noise leaves"
)
_ERASED = "noise erased the signal, so the value says nothing about the fidelity"
_CUT_SHORT = "noise erased the last round, so the value is that of the first round alone"
_UNMITIGATED = "the counts of this method are not mitigated"
_READOUT_ONLY = "a circuit with resets cannot be folded, so only its readout was corrected"


@dataclass
class Task:
    """One experiment's jobs. Its fields are those of the job file.

    Attributes:
        fingerprint: Says which circuit it is.
        read: The counts that the design was given, mitigated or not. They are stored, because
            later rounds depend on them and a later release may mitigate differently.
        signal: The share of the signal that the echo measured.
    """

    fingerprint: dict[str, Any]
    jobs: list[Job]
    read: dict[str, Any] | None = None
    signal: float | None = None
    erased: bool = False

    @property
    def raw(self) -> Counts:
        return dict(sum((Counter((job.counts or {})["test"]) for job in self.jobs), Counter()))

    def settle(self) -> None:
        """Fix `read`, once every job has its counts."""
        self.read = self.raw
        expected = [job.circuit["expected_signal"] for job in self.jobs]
        self.erased = all(map(is_erased, expected))
        attempts = [
            mitigate(job.counts, signal)
            for job, signal in zip(self.jobs, expected, strict=True)
            if job.counts and len(job.counts) > 1
        ]
        if usable := list(filter(None, attempts)):
            hits, shots = sum(e.tally.hits for e in usable), sum(e.tally.shots for e in usable)
            bits = len(next(iter(self.read)))
            self.read = {"0" * bits: hits, "1" * bits: max(shots - hits, 0)}
            signals = [each.signal for each in usable if each.signal is not None]
            self.signal = sum(signals) / len(signals) if signals else None
        elif attempts:
            self.erased = True


@dataclass(kw_only=True)
class Record:
    """What was run and where, with one task for each experiment so far, in the design's order."""

    recipe: Recipe
    settings: Settings
    seed: int
    backend: str
    noisy: bool
    tasks: list[Task] = field(default_factory=list)


def is_hopeless(recipe: Recipe, tasks: Sequence[Task]) -> bool:
    """After an erased round, amplitude estimation would only pay for deeper ones."""
    return isinstance(recipe.design, SingleTest) and any(task.erased for task in tasks)


def result_of(run: Record, done: Answered, rest: Estimate | list[Experiment]) -> Result:
    recipe, tasks, design = run.recipe, run.tasks, run.recipe.design
    notices = [_NO_GUARANTEE] if run.noisy else []
    roles = {role for task in tasks for job in task.jobs for role in job.roles}
    if isinstance(design, SingleTest):
        raw = _read_alone(design, tasks[0].raw)
        whole = isinstance(rest, Estimate) and not is_hopeless(recipe, tasks)
        estimate = rest if whole else _read_alone(design, done[0][1])
        erased = tasks[0].erased
        notices += [_CUT_SHORT] * (not whole and not erased)
        notices += [_READOUT_ONLY] * ("zeros" in roles and "folded" not in roles)
    else:
        assert isinstance(rest, Estimate)
        estimate = raw = rest
        erased = any(task.erased for task in tasks)
        notices += [_UNMITIGATED] * (run.noisy and run.settings.mitigation)
    assert isinstance(estimate, Estimate)
    if erased:
        estimate = replace(estimate, interval=(0.0, 1.0))
        notices.append(_ERASED)
    if "zeros" not in roles:
        raw = estimate
    spent = [(experiment, task.raw) for (experiment, _), task in zip(done, tasks, strict=True)]
    result = recipe.result(spent, estimate)
    return replace(
        result,
        guaranteed=not run.noisy,
        raw_fidelity=raw.fidelity if run.noisy else None,
        raw_interval=raw.interval if run.noisy else None,
        notices=(*result.notices, *notices),
        backend=run.backend,
        seed=run.seed,
        execution={
            "mitigated": "zeros" in roles,
            "settings": asdict(run.settings),
            "tasks": list(map(asdict, tasks)),
        },
        versions={**result.versions, **_client_version()},
    )


def _read_alone(design: SingleTest, counts: Counts) -> Estimate:
    """The estimate from the test's own circuit, which is amplitude estimation's first round."""
    rounds = replace(design, options=replace(design.options, estimator="shots")).rounds()
    next(rounds)
    try:
        rounds.send([counts])
    except StopIteration as finished:
        return finished.value
    raise AssertionError("plain shots take one round")


def _client_version() -> dict[str, str]:
    try:
        return {"qiskit-ibm-runtime": metadata.version("qiskit-ibm-runtime")}
    except metadata.PackageNotFoundError:
        return {}
