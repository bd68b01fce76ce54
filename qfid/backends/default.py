"""The default backend: the simulator, which takes experiments as they are."""

import sys
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from qfid.backends import names
from qfid.backends.protocol import Backend, Parcel, Save, Workload
from qfid.backends.settings import Settings
from qfid.backends.simulator import Simulator
from qfid.errors import RefusedError
from qfid.gates.experiment import Experiment


class Default(Backend):
    """qfid's own simulator, as a backend. Its name or its settings may ask for Aer's engine."""

    def __init__(self, name: str, settings: Settings, *, seed: int) -> None:
        self.name = name
        self.settings = settings
        asks_for_aer = name == names.FUSED_AER or settings.asks_for_aer
        self.simulator = Simulator(
            seed=seed,
            time_limit=settings.time_limit,
            aer_options=settings.for_aer() if asks_for_aer else None,
        )
        self._seconds_spent = 0.0

    def workload(self, experiment: Experiment, *, mitigate: bool, min_shots: int) -> Workload:
        shots = self.settings.shots or experiment.shots
        test = replace(experiment, shots=shots)
        return Workload(circuits={"test": test}, shots=shots)

    def shots_per_job(self, circuits: Sequence[Any]) -> int:
        return sys.maxsize

    def send(self, parcels: Sequence[Parcel], save: Save) -> None:
        limit = self.settings.time_limit
        if self._seconds_spent > limit:
            raise RefusedError(f"its earlier rounds used up the time limit, time_limit={limit:g}")
        started = time.thread_time()  # other work on this machine must not change a seeded run
        simulator = self.simulator
        for job, experiments, _ in parcels:
            job.counts = simulator.run(experiments)
            so_far = {"engines": sorted(simulator.engines), "notices": simulator.notices}
            job.descriptions = [so_far for _ in job.descriptions]
        self.slack = simulator.slack
        self._seconds_spent += time.thread_time() - started
