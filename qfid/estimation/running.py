"""A plan on its backends: previewed, waited for, or submitted with a job file."""

import os
import sys
from collections.abc import Container, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qfid.backends.default import Default
from qfid.backends.device import Device
from qfid.backends.local import Local
from qfid.backends.opening import open_backend, own_seed, reopen
from qfid.backends.protocol import Backend, OutOfReachError
from qfid.backends.settings import Settings, checked_seed
from qfid.errors import InputError, RefusedError
from qfid.estimation import reach
from qfid.estimation.choice import PROMPT_SECONDS
from qfid.estimation.options import BackendOptions, Notify, RunOptions, among, check_names
from qfid.estimation.sites import sites
from qfid.gates.experiment import Experiment
from qfid.jobs import job_file, waiting
from qfid.jobs.conclusion import conclude
from qfid.jobs.preview import Advice, Preview, foresee, survey
from qfid.jobs.run import Run
from qfid.jobs.waiting import Pending
from qfid.result import Result
from qfid.states.apparatus import any_real
from qfid.storage import check_writable

if TYPE_CHECKING:
    from qfid.estimation.plan import Plan

_PROMPT_SHOTS = 5_000_000  # on a backend that takes them one by one


def preview(plan: "Plan", backend: Any, options: RunOptions) -> Preview:
    plan, seed, backends = _open(plan, backend, None, options)
    if not all(isinstance(each, Device) for each in backends):
        raise InputError("a preview needs a device; for the default backend, print the plan")
    if hopeless := _foreseen(plan, backends[0]):
        return hopeless
    run = _new_run(plan, seed, backends, None)
    return survey(run, run.replay.pending, _advice(plan), advise=True)


def finish(plan: "Plan", backend: Any, seed: int | None, options: RunOptions) -> Result:
    """Run to the end. Paid jobs get a job file even here."""
    plan, seed, backends = _open(plan, backend, seed, options)
    simulated = isinstance(backends[0], Default)
    with plan._explaining_refusals() if simulated else nullcontext():
        run = _new_run(plan, seed, backends, options.get("notify"))
        if not any(each.paid for each in backends):
            run.advance()
            return plan._result(*conclude(run), slack=backends[0].slack)
    path, notify = waiting.spare_path(), _notifier(run, options.get("notify"))
    try:
        _start(plan, run, path, notify)
    except OutOfReachError:
        if not path.exists():  # nothing was paid, so there is nothing to wait for
            raise
    return waiting.wait(partial(step, plan, path, dict(enumerate(backends)), notify), notify)


def finish_either(
    first: "Plan", other: "Plan", backend: Any, seed: int | None, options: RunOptions
) -> Result:
    """Run the first plan, unless it is refused or proves slow and the other is quick."""
    (opened, *_), hurried = _open(first, backend, seed, options)[2], RunOptions(**options)
    if not isinstance(opened, Default):
        free = not opened.noisy or (isinstance(opened, Local) and opened.simulated)
        limited = options.keys() & {"max_executions", "max_two_qubit_gates", "time_limit"}
        if limited or not free or other._under_noise().resources.shots > _PROMPT_SHOTS:
            return finish(first, backend, seed, options)
    elif first.at_least is None:  # a search for a verdict would just end undecided
        hurried["time_limit"] = min(opened.settings.time_limit, PROMPT_SECONDS)
    with suppress(RefusedError):  # it has then shown no counts, and so has spent no risk
        return finish(first, backend, seed, hurried)
    result = finish(other, backend, seed, options)
    notice = f"the {first.method} plan was refused or too slow, so the {other.method} method ran"
    return replace(result, notices=(*result.notices, notice))


def submit(
    plan: "Plan", path: job_file.FilePath, backend: Any, seed: int | None, options: RunOptions
) -> Pending:
    check_writable(path)
    _check_new(path)
    plan, seed, backends = _open(plan, backend, seed, options)
    if not isinstance(backends[0], Default):
        run = _new_run(plan, seed, backends, options.get("notify"))
        return _start(plan, run, path, options.get("notify"))
    result = finish(plan, backend, seed, options)  # there is no queue to wait in
    with job_file.locked(path):
        _check_new(path)
        job_file.write(path, plan._stored(), _new_run(plan, seed, backends, None), result)
    return Pending(str(Path(path)), Default.name, {})


def step(
    plan: "Plan",
    path: job_file.FilePath,
    backends: dict[int, Any],
    notify: Notify | None,
    *,
    retry: Container[str | None] = (),
    force: bool = False,
) -> Result | Pending:
    """Take a job file as far as it goes. It is read afresh: another process may have moved it on.

    `backends` holds, by site, those that are open or that the user gave. Others are added.
    """

    def connect(site: int) -> Backend:
        movable = not any_real(plan.rho, plan.sigma)  # others are those of their device
        backends[site] = reopen(
            run.addresses[site], backends.get(site), run.settings, movable=movable
        )
        run.addresses[site] = backends[site].address  # a version-1 file learns its instance
        return backends[site]

    with job_file.locked(path):
        data = job_file.read(path)
        if data.get("result"):
            return Result.from_dict(data["result"])
        with job_file.reading(path):
            run = job_file.restore(data, plan._design, connect)
        run.settings = replace(run.settings, force=force or run.settings.force)
        run.save = partial(job_file.write, path, data["plan"], run)
        run.approve = partial(_approve, plan, run, notify)
        if awaited := run.advance(retry=retry):
            return Pending(str(Path(path)), run.backend_name, awaited)
        job_file.write(path, data["plan"], run, result := plan._result(*conclude(run)))
        return result


def _approve(
    plan: "Plan", run: Run, notify: Notify | None, experiments: Sequence[Experiment]
) -> None:
    """Refuse a round that a device should not run, and announce any other."""
    notify = _notifier(run, notify)
    seen = survey(run, experiments, _advice(plan), advise=bool(notify) and not run.readings)
    _refuse(plan, seen)
    if notify:
        notify(f"submitting:\n{seen}")


def _open(
    plan: "Plan", backend: Any, seed: int | None, options: RunOptions
) -> tuple["Plan", int, list[Backend]]:
    """The plan as it suits the backends, the run's seed, and the backends by site."""
    check_names("a run", RunOptions, options)
    given, settings = sites(
        plan.rho, plan.sigma, backend, Settings(**among(BackendOptions, options))
    )
    seed = checked_seed(own_seed(given[0]) if seed is None else seed)
    qubits, progress = plan._sketch.resources.qubits, options.get("progress", False)
    opened = [open_backend(e, settings, seed=seed, qubits=qubits, progress=progress) for e in given]
    return plan._under_noise() if opened[0].noisy else plan, seed, opened


def _new_run(plan: "Plan", seed: int, backends: list[Backend], notify: Notify | None) -> Run:
    """What is bound to be refused is refused here, before a slow design is made."""
    first = backends[0]
    if isinstance(first, Default) and (plan._slow or plan.adaptive):
        first.simulator.check(plan._sketch.outline())
    _refuse(plan, _foreseen(plan, first))
    run = Run(
        design=plan._design,
        settings=first.settings,
        seed=seed,
        addresses=[each.address for each in backends],
        connect=backends.__getitem__,
        on_record=isinstance(first, Device),
    )
    if run.on_record:
        run.approve = partial(_approve, plan, run, notify)
    return run


def _start(plan: "Plan", run: Run, path: job_file.FilePath, notify: Notify | None) -> Pending:
    """Submit the first round, and keep the run in a new job file."""
    data, notify = plan._stored(), _notifier(run, notify)

    def save() -> None:
        new = not os.path.exists(path)
        job_file.write(path, data, run)
        if new and notify and _is_paid(run):
            notify(f"whatever happens from here on, finish it with: qfid collect {path}")

    run.save = save
    with job_file.locked(path):
        _check_new(path)
        return Pending(str(Path(path)), run.backend_name, run.advance(one_round=True))


def _foreseen(plan: "Plan", backend: Backend) -> Preview | None:
    if any_real(plan.rho, plan.sigma):  # noise cannot erase what it is part of
        return None
    sketch = plan._sketch if plan._slow else plan._design
    return foresee(sketch, backend, _advice(plan)) if isinstance(backend, Device) else None


def _advice(plan: "Plan") -> Advice:
    return partial(reach.best_accuracy, plan.rho, plan.sigma, plan.method, plan._options)


def _refuse(plan: "Plan", seen: Preview | None) -> None:
    if seen and seen.refusal:
        raise RefusedError(f"The {plan.method} plan is refused.\n{seen}")


def _notifier(run: Run, notify: Notify | None) -> Notify | None:
    """What costs money is always announced."""
    return notify or (_to_standard_error if _is_paid(run) else None)


def _is_paid(run: Run) -> bool:
    return any(run.connect(site).paid for site in range(len(run.addresses)))


def _to_standard_error(message: str) -> None:
    print(f"qfid: {message}", file=sys.stderr)


def _check_new(path: job_file.FilePath) -> None:
    if os.path.exists(path):
        raise InputError(
            f"{path} exists, and may hold paid jobs; finish it with collect, or give another name"
        )
