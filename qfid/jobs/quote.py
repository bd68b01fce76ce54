"""What a round will be charged, and the forecast of all a run's rounds that is its quote."""

import math
from collections.abc import Sequence

from qfid.backends.device import Device
from qfid.backends.noise.mitigation import overhead
from qfid.backends.protocol import MIN_SIGNAL, arranged
from qfid.backends.templates import pubs_of
from qfid.gates.experiment import Experiment
from qfid.hardware.noise import ExpectedNoise
from qfid.jobs.billing import Charge
from qfid.jobs.run import Run
from qfid.methods.design import Design, Forecasting, LaterRound, is_mitigable

_MOST_LIKELY_ROUNDS = 10  # of a design that forecasts only its shots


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
        later = design.later_rounds(_noise_by_state(run, first))
    else:
        later = _even_rounds(design, first_shots)
    if run.settings.shots:
        return [1.0 for _ in later]

    growths = []
    for each in later:
        growth = each.shots / first_shots
        if signal and run.settings.mitigation and is_mitigable(design):
            growth *= overhead(max(signal**each.power, MIN_SIGNAL)) / overhead(signal)
        growths.append(growth)
    return growths


def _even_rounds(design: Design, first_shots: int) -> list[LaterRound]:
    """The design's likely shots beyond the first round's, in rounds of equal size."""
    shots = max(design.resources.shots - first_shots, 0)
    count = min(math.ceil(shots / first_shots), _MOST_LIKELY_ROUNDS - 1)
    return [LaterRound(shots / count) for _ in range(count)]


def _noise_by_state(run: Run, experiments: Sequence[Experiment]) -> dict[str, ExpectedNoise]:
    """The expected noise of each state that a device with calibration data prepares."""
    first_of_state: dict[str, Experiment] = {}
    for experiment in experiments:
        if experiment.basis:  # its operation is named after its state
            first_of_state.setdefault(experiment.operation.label, experiment)
    noises = {}
    for name, experiment in first_of_state.items():
        noise = _device(run, experiment.site).expected_noise(experiment)
        if noise:
            noises[name] = noise
    return noises


def _device(run: Run, site: int) -> Device:
    device = run.connect(site)
    assert isinstance(device, Device)
    return device
