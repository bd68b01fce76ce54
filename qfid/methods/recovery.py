"""Recovering the rounds of a job file of version 1 or 2, which kept only their counts.

A design runs its rounds again with the constants of those releases. They are frozen, here and
beside each `recover_records`, and must never change.
"""

from collections.abc import Sequence

from qfid.methods.design import PastExperiment, Record, Replay, Rounds
from qfid.statistics.estimators import EstimatorTuning

RELEASED_ESTIMATOR_TUNING = EstimatorTuning(
    batch_width=0.56,
    finishing_width=0.37,
    least_target=1.5,
    finishing_target=1.2,
    narrowing=0.75,
    risk_share=0.4,
    max_batches=60,
    least_span=16,
)


def replayed_records(rounds: Rounds, past: Sequence[PastExperiment]) -> list[Record]:
    """The records of the rounds that had begun, found by giving each its old counts in turn."""
    if not past:
        return []
    replay = Replay(rounds)
    while replay.pending:
        start = len(replay.done)
        end = start + len(replay.pending)
        counts = [each.counts for each in past[start:end] if each.counts is not None]
        if end >= len(past) or len(counts) < len(replay.pending):
            break
        replay.answer(counts)
    return [each.record for each in replay.rounds]
