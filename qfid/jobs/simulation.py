"""A run on the default backend: fused circuits on Aer, without noise."""

from dataclasses import replace

from qfid.backends.settings import Settings
from qfid.backends.simulator import Simulator
from qfid.gates.experiment import Counts, Experiment
from qfid.jobs.recipe import Recipe
from qfid.result import Result


def simulate(recipe: Recipe, seed: int, settings: Settings, *, progress: bool) -> Result:
    simulator = Simulator(
        seed=seed, time_limit=settings.time_limit, options=settings.for_aer(), progress=progress
    )

    def counts_of(experiments: list[Experiment]) -> list[Counts]:
        return simulator.run([replace(e, shots=settings.shots or e.shots) for e in experiments])

    with recipe.explaining_refusals():
        if recipe.slow or recipe.sketch.adaptive:
            simulator.check(recipe.sketch.outline())
        result = recipe.run(counts_of)
    return replace(_widened(result, simulator.slack), backend="aer", seed=seed)


def _widened(result: Result, slack: float) -> Result:
    """Allow for a simulated state that was off by `slack`. Only amplitudes are ever read so."""
    if not slack:
        return result
    low, high = result.interval
    return replace(
        result,
        interval=(max(low - slack, 0.0), min(high + slack, 1.0)),
        budget={**result.budget, "simulator truncation": slack},
    )
