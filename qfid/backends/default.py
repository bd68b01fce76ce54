"""The default backend: the simulator, which takes experiments as they are."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from qfid.backends.protocol import Backend, Parcel, Save, Workload
from qfid.backends.settings import Settings
from qfid.backends.simulator import Simulator
from qfid.gates.experiment import Experiment


class Default(Backend):
    """qfid's own simulator, as a backend."""

    name = "aer"

    def __init__(self, settings: Settings, seed: int, *, progress: bool) -> None:
        self.settings = settings
        self.simulator = Simulator(
            seed=seed, time_limit=settings.time_limit, options=settings.for_aer(), progress=progress
        )

    def workload(self, experiment: Experiment, *, mitigate: bool, min_shots: int) -> Workload:
        shots = self.settings.shots or experiment.shots
        test = replace(experiment, shots=shots)
        return Workload(circuits={"test": test}, shots=shots)

    def shots_per_job(self, circuits: Sequence[Any]) -> int:
        return sys.maxsize

    def send(self, parcels: Sequence[Parcel], save: Save) -> None:
        for job, experiments, _ in parcels:
            job.counts = self.simulator.run(experiments)
        self.slack = self.simulator.slack
