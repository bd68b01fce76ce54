"""Post-selection: from all the shots of a round to those that its scheme reads.

Whether a shot is kept is settled before its basis is turned. So however many a circuit keeps, they
are independent copies of the kept state, and every interval holds as if just those had been run.
"""

import math
from collections import Counter
from dataclasses import replace

from qfid.errors import RefusedError
from qfid.gates.experiment import DynamicCopy, Experiment
from qfid.statistics.counts import Counts


class Acceptance:
    """For each post-selected preparation, how many of its shots so far were kept."""

    def __init__(self) -> None:
        self._kept: Counter[DynamicCopy] = Counter()
        self._run: Counter[DynamicCopy] = Counter()

    @property
    def share(self) -> float | None:
        """The share of all those shots that was kept. None without post-selection."""
        return self._kept.total() / self._run.total() if self._run else None

    @property
    def least_share(self) -> float:
        """That of the preparation which keeps the fewest."""
        return min((self._kept[copy] / run for copy, run in self._run.items()), default=1.0)

    def enlarged(self, experiments: list[Experiment]) -> list[Experiment]:
        """The experiments, with so many shots that about those which they ask for are kept."""
        enlarged = []
        for experiment in experiments:
            copy = experiment.dynamic
            if copy and copy in self._run:
                shots = math.ceil(experiment.shots * self._run[copy] / self._kept[copy])
                enlarged.append(replace(experiment, shots=shots))
            else:
                enlarged.append(experiment)
        return enlarged

    def select(self, experiments: list[Experiment], counts: list[Counts]) -> list[Counts]:
        """The counts of the system in the shots that are kept, which are also added up here.

        Raises:
            RefusedError: A preparation kept no shot in the whole round.
        """
        kept: Counter[DynamicCopy] = Counter()
        run: Counter[DynamicCopy] = Counter()
        selected = []
        for experiment, own in zip(experiments, counts, strict=True):
            copy = experiment.dynamic
            selected.append(_kept_counts(own, copy) if copy else own)
            if copy and copy.postselect:
                kept[copy] += sum(selected[-1].values())
                run[copy] += sum(own.values())
        self._kept.update(kept)
        self._run.update(run)
        for copy, shots in run.items():
            if not kept[copy]:
                raise RefusedError(
                    f"the herald of {copy.name} never fired: none of a round's {shots:,} shots "
                    f"met postselect={dict(copy.postselect)}. Check its bits and their values"
                )
        return selected


def _kept_counts(counts: Counts, copy: DynamicCopy) -> Counts:
    """The counts of the kept shots, without the preparation's own bits."""
    own_bits = copy.circuit.num_clbits
    wanted = [(own_bits - 1 - bit, str(value)) for bit, value in copy.postselect.items()]
    kept: Counts = {}
    for outcome, shots in counts.items():
        if shots and all(outcome[place] == digit for place, digit in wanted):
            of_system = outcome[own_bits:]
            kept[of_system] = kept.get(of_system, 0) + shots
    return kept
