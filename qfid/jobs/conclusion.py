"""What a finished run found, and what noise did to it."""

from dataclasses import asdict, replace
from importlib import metadata
from typing import Any

from qfid.backends.noise.twirling import thinned
from qfid.jobs.readings import raw_counts, shares
from qfid.jobs.run import Run
from qfid.methods.design import Answered, Estimate
from qfid.result import package_versions

NOISE_NOTICES = (
    "F is that of the ideal states which the inputs define: noise counts as an error of the "
    "computer, so this is no check of the states that a device really prepares",
    "the backend is not known to be free of noise, so the interval is no guarantee: it covers "
    "shot noise and the method's own bias, but not the bias that noise leaves",
)
_ERASED = "noise erased the signal, so the value says nothing about the fidelity"
_CUT_SHORT = "noise erased the last round, so the value is that of the first round alone"
_UNMITIGATED = "the counts of this method are not mitigated"
_READOUT_ONLY = "a circuit with resets cannot be folded, so only its readout was corrected"


def conclude(run: Run) -> tuple[Answered, Estimate]:
    """The experiments with their raw counts, and the estimate with the record in its details."""
    design, readings, own = run.design, run.readings, shares(run.jobs)
    spent = [(each, raw_counts(own[index])) for index, (each, _) in enumerate(run.replay.done)]
    pinned = any(each.layout is not None for each, _ in spent)  # their noise is part of the state
    noisy = any(address["noisy"] for address in run.addresses) and not pinned
    roles = {role for job in run.jobs for each in job.roles for role in each}
    notices = list(NOISE_NOTICES) * noisy
    estimate, erased = run.replay.outcome, any(each.erased for each in readings)
    if erased and design.mitigable:
        estimate, erased = design.read_first(run.replay.done[0][1]), readings[0].erased
        notices += [_CUT_SHORT] * (not erased)
    assert estimate is not None
    notices += [_READOUT_ONLY] * ("zeros" in roles and "folded" not in roles)
    notices += [_UNMITIGATED] * (noisy and run.settings.mitigation and not design.mitigable)
    if erased:
        estimate = replace(estimate, interval=(0.0, 1.0))
        notices.append(_ERASED)
    notices += estimate.details.get("notices", ())
    record: dict[str, Any] = {"backend": run.backend_name, "seed": run.seed, "notices": notices}
    if not spent:
        record = {}
    if noisy:
        first = thinned(spent[0][1], readings[0].inflation)
        raw = design.read_first(first) if "zeros" in roles else estimate
        record |= {"guaranteed": False, "raw_fidelity": raw.fidelity, "raw_interval": raw.interval}
    if run.on_record:
        tasks = [vars(each) | {"jobs": own[index]} for index, each in enumerate(readings)]
        options = {"mitigated": "zeros" in roles, "settings": asdict(run.settings)}
        record |= {"execution": options | {"tasks": tasks}, "versions": _versions()}
    return spent, replace(estimate, details={**estimate.details, **record})


def _versions() -> dict[str, str]:
    try:
        return package_versions() | {"qiskit-ibm-runtime": metadata.version("qiskit-ibm-runtime")}
    except metadata.PackageNotFoundError:
        return package_versions()
