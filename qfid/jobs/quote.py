"""What a run's rounds will be charged, which is its quote, and how a cap thins the first."""

import math
from collections.abc import Sequence

from qfid.backends.device import Device
from qfid.backends.noise.mitigation import overhead
from qfid.backends.protocol import MIN_SHOTS, MIN_SIGNAL, arranged
from qfid.backends.templates import pubs_of
from qfid.gates.experiment import Experiment
from qfid.jobs.billing import Charge, Cost, over_cap
from qfid.jobs.run import Run
from qfid.methods.design import Design, Forecasting, LaterRound, is_mitigable

_MOST_LIKELY_ROUNDS = 10  # of a design that forecasts only its shots
_THINNING_STEPS = 10
_SCOUTING_SHARE = 1 / 8  # of a tight cap, for the first of several rounds


def charges_of(run: Run, experiments: Sequence[Experiment]) -> list[Charge]:
    """The charges for a round, from its circuits as the devices would be sent them."""
    charges = []
    for job, parts in run.packed(experiments):
        device = _device(run, job.site)
        circuits, _ = arranged([run.workload(experiments[index]) for index in job.experiments])
        charge = Charge(
            device=device,
            jobs=parts,
            shots=job.shots * len(circuits),
            seconds=parts * device.qpu_seconds(circuits, job.shots / parts),
            requests=parts * device.requests_for(circuits),
            circuits=parts * len(circuits),
            simulation_seconds=device.simulation_seconds(circuits, job.shots),
            two_qubit_gates=max(pub.circuit.num_nonlocal_gates() for pub in pubs_of(circuits)),
        )
        charges.append(charge)
    return charges


def later_growths(run: Run, first: Sequence[Experiment], *, signal: float | None) -> list[float]:
    """For each likely round after the first, how many times the first one's shots it takes.

    `signal` is that of the first round. This raises `RefusedError` if the devices' noise is
    likely to put the accuracy out of reach.
    """
    design = run.design
    if not design.adaptive:
        return []
    first_shots = sum(experiment.shots for experiment in first)
    if isinstance(design, Forecasting):
        later = design.later_rounds(lambda each: _device(run, each.site).expected_noise(each))
    else:
        later = _even_rounds(design, first_shots)
    if run.settings.shots:
        return [1.0 for _ in later]

    growths = []
    for each in later:
        growth = each.shots / (run.share * first_shots)  # a cap may have thinned the first
        if signal and run.settings.mitigation and is_mitigable(design):
            growth *= overhead(max(signal**each.power, MIN_SIGNAL)) / overhead(signal)
        growths.append(growth)
    return growths


def thin_to_cap(run: Run) -> None:
    """Give the first round fewer shots, if the cap calls for that. A design takes any number."""
    cap = run.settings.max_qpu_seconds
    if cap is None or run.settings.shots:
        return
    if run.design.adaptive:
        run.share = _share_for_scouting(charges_of(run, run.replay.pending), cap)
        return
    for _ in range(_THINNING_STEPS):  # whole shots and jobs may leave it a little over
        shortage = over_cap(charges_of(run, run.replay.pending), Cost(), cap)
        if shortage is None or not shortage.affordable:
            return
        run.share *= shortage.affordable


def _share_for_scouting(charges: Sequence[Charge], cap: float) -> float:
    """The share of a first round's shots that leaves most of the cap for the later rounds."""
    cost = Cost.of(charges)
    if cost.seconds <= cap / 2:
        return 1.0
    running_seconds = cost.seconds - sum(charge.loading_seconds for charge in charges)
    share = max(_SCOUTING_SHARE * cap / running_seconds, MIN_SHOTS / cost.shots)
    return min(share, 1.0)


def _even_rounds(design: Design, first_shots: int) -> list[LaterRound]:
    """The design's likely shots beyond the first round's, in rounds of equal size."""
    shots = max(design.resources.shots - first_shots, 0)
    count = min(math.ceil(shots / first_shots), _MOST_LIKELY_ROUNDS - 1)
    return [LaterRound(shots / count) for _ in range(count)]


def _device(run: Run, site: int) -> Device:
    device = run.connect(site)
    assert isinstance(device, Device)
    return device
