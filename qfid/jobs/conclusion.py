"""The result of a finished run, with what noise did to it."""

from collections.abc import Sequence
from dataclasses import replace
from importlib import metadata
from typing import Any

from qfid.backends.engines import HARDWARE
from qfid.backends.noise.twirling import thinned
from qfid.backends.protocol import notices_in
from qfid.gates.experiment import Experiment
from qfid.jobs.billing import Cost
from qfid.jobs.readings import all_raw_counts, tasks_of
from qfid.jobs.run import Run
from qfid.methods.design import (
    Answered,
    Estimate,
    Resources,
    Round,
    is_mitigable,
    truncation_bound_of,
)
from qfid.methods.request import Request
from qfid.result import Result, package_versions
from qfid.states.apparatus import any_real
from qfid.states.measured import Measured, acceptance_of
from qfid.statistics.binomial import Interval

NOISE_NOTICES = (
    "F is that of the ideal states which the inputs define: noise counts as an error of the "
    "computer, so this is no check of the states that a device really prepares",
    "the backend is not known to be free of noise, so the interval is no guarantee: it covers "
    "shot noise and the method's own bias, but not the bias that noise leaves",
)
_ERASED = "noise erased the signal, so the value says nothing about the fidelity"
_CUT_SHORT = "noise erased the last round, so the value is that of the first round alone"
_UNMITIGATED = "the counts of this method are not mitigated"
_NO_CIRCUIT = "no circuit ran, so device and aer_options had no effect"
_READOUT_ONLY = (
    "a circuit with resets, or one that a provider compiles, cannot be folded, so only its "
    "readout was corrected"
)


def result_of(
    request: Request,
    done: Answered,
    estimate: Estimate,
    *,
    rounds: Sequence[Round] = (),
    slack: float = 0,
) -> Result:
    """The result from a design's estimate, and the experiments with their raw counts.

    `slack` bounds how far a simulator's truncation has moved the measured value.
    """
    design = request.design
    options = request.options
    allowances = dict(request.round_off)
    if slack:
        allowances["simulator truncation"] = slack
    widening = sum(allowances.values())
    low, high = estimate.interval
    spent = [replace(each, shots=round(sum(counts.values()))) for each, counts in done]
    details = dict(estimate.details)
    if any(isinstance(state, Measured) and state._recording.corrected for state in request.states):
        details["guaranteed"] = False  # the proof is for raw counts
    if details.get("acceptance") is None:
        details["acceptance"] = acceptance_of(*request.states)
    interval = (max(low - widening, 0.0), min(high + widening, 1.0))
    notices = (*request.notices, *details.pop("notices", ()), *request.choice_notices)
    return Result(
        fidelity=estimate.fidelity,
        interval=interval,
        method=request.method.name,
        estimator=options.estimator,
        epsilon=options.epsilon,
        confidence=options.confidence,
        at_least=options.at_least,
        states="real" if any_real(request.rho, request.sigma) else "ideal",
        assumptions=design.assumptions,
        resources=Resources.of(spent),
        budget={**design.budget, **allowances},
        truncation_bound=truncation_bound_of(design),
        notices=notices,
        plan=request.summary(),
        rounds=_progress(rounds, spent, interval),
        counts=tuple(counts for _, counts in done),
        **details,
    )


def conclude(request: Request, run: Run, *, slack: float = 0.0) -> Result:
    """The result of a run's finished rounds."""
    spent = Cost.spent_on(run.jobs)
    run = run.finished_part()
    counts = all_raw_counts(run.jobs)
    experiments = [experiment for experiment, _ in run.replay.done]
    done = [(each, counts[index]) for index, each in enumerate(experiments)]
    estimate, notices = _surviving_estimate(run)
    if run.thinning_notice:
        notices.append(run.thinning_notice)
    details = dict(estimate.details)
    # Noise is part of a real state, and an error only for an ideal one.
    noisy = any(address["noisy"] for address in run.addresses)
    if noisy and not any_real(request.rho, request.sigma):
        notices = [*NOISE_NOTICES, *_mitigation_notices(run), *notices]
        raw = _unmitigated(run, done) or estimate
        details |= {"guaranteed": False, "raw_fidelity": raw.fidelity, "raw_interval": raw.interval}
    descriptions = [description for job in run.jobs for description in job.descriptions]
    if not all(description.get("guaranteed", True) for description in descriptions):
        details["guaranteed"] = False  # a provider changed the circuits, or gave no raw shots
    details["notices"] = [
        *notices,
        *details.get("notices", ()),
        *_device_notices(request, run),
        *_unused_option_notices(run),
    ]
    if done:
        details |= {"backend": run.backend_name, "engine": _engine(run), "seed": run.seed}
    if run.on_record:
        details["execution"] = {
            "mitigated": "zeros" in _roles(run),
            "qpu_seconds": spent.seconds or None,
            "settings": run.settings.to_dict(),
            "tasks": tasks_of(run.readings, run.jobs),
        }
        details["versions"] = _versions()
    return result_of(
        request, done, replace(estimate, details=details), rounds=run.replay.rounds, slack=slack
    )


def _progress(
    rounds: Sequence[Round], spent: Sequence[Experiment], final: Interval
) -> tuple[dict[str, Any], ...]:
    """For each round that ran, its circuits, its shots and the interval after it."""
    progress = []
    start = 0
    for number, own in enumerate(rounds, start=1):
        experiments = spent[start : start + len(own.experiments)]
        if not experiments:  # noise erased the round before it
            break
        start += len(experiments)
        interval = rounds[number].proven if start < len(spent) else final
        shots = sum(experiment.shots for experiment in experiments)
        progress.append({"circuits": len(experiments), "shots": shots, "interval": interval})
    return tuple(progress)


def _surviving_estimate(run: Run) -> tuple[Estimate, list[str]]:
    """The estimate from the rounds that noise has not erased, and notices of those that it has."""
    estimate = run.replay.outcome
    erased = any(reading.erased for reading in run.readings)
    if erased and is_mitigable(run.design):
        _, first_counts = run.replay.done[0]
        estimate = run.design.read_first(first_counts, run.records[0])
        if not run.readings[0].erased:
            return estimate, [_CUT_SHORT]
    assert estimate is not None
    if erased:
        return replace(estimate, interval=(0.0, 1.0)), [_ERASED]
    return estimate, []


def _unmitigated(run: Run, done: Answered) -> Estimate | None:
    """What the first circuit's raw counts give, if the run was mitigated."""
    if "zeros" not in _roles(run) or not is_mitigable(run.design):
        return None
    _, first_counts = done[0]
    independent = thinned(first_counts, run.readings[0].inflation)
    return run.design.read_first(independent, run.records[0])


def _mitigation_notices(run: Run) -> list[str]:
    roles = _roles(run)
    if "zeros" in roles and "folded" not in roles:
        return [_READOUT_ONLY]
    if run.settings.mitigation and not is_mitigable(run.design):
        return [_UNMITIGATED]
    return []


def _device_notices(request: Request, run: Run) -> list[str]:
    """What the backends said of the circuits as they were sent, unless the states say it too."""
    descriptions = [description for job in run.jobs for description in job.descriptions]
    known = {*request.rho.notices, *request.sigma.notices}
    return [notice for notice in notices_in(descriptions) if notice not in known]


def _unused_option_notices(run: Run) -> list[str]:
    """A notice, if options for Aer were given that could have no effect."""
    if run.settings.asks_for_aer and not run.jobs:
        return [_NO_CIRCUIT]
    unused = run.settings.unused_aer_options
    if unused:
        return [f'{" and ".join(unused)} in aer_options had no effect without device="GPU"']
    return []


def _engine(run: Run) -> str | None:
    """What applied the gates. None if the counts are from a job file that does not say."""
    engines = set()
    for job in run.jobs:
        if "booking" in run.addresses[job.site]:
            engines.add(HARDWARE)
        for description in job.descriptions:
            engines.update(description.get("engines", ()))
    return " and ".join(sorted(engines)) or None


def _roles(run: Run) -> set[str]:
    """The roles of all the circuits that were sent: "test", and those for mitigation."""
    return {role for job in run.jobs for roles in job.roles for role in roles}


def _versions() -> dict[str, Any]:
    try:
        return package_versions() | {"qiskit-ibm-runtime": metadata.version("qiskit-ibm-runtime")}
    except metadata.PackageNotFoundError:
        return package_versions()
