import pytest

from qfid.statistics.ledger import Ledger
from qfid.statistics.verdict import verdict


def test_a_ledger_lists_what_was_spent_and_cannot_be_overdrawn():
    ledger = Ledger(0.05)
    first = ledger.allot("round 1", 0.02)
    assert first.spend("region", share=0.25) == pytest.approx(0.005)
    ledger.spend("round 2", share=0.5)
    assert dict(ledger.entries()) == pytest.approx({"round 1/region": 0.005, "round 2": 0.025})
    assert ledger.left == pytest.approx(0.005)
    with pytest.raises(ValueError, match="is left"):
        first.spend("mean", share=0.8)


@pytest.mark.parametrize(
    ("interval", "margin", "answer"),
    [
        ((0.9, 1), 0, True),
        ((0.9, 1), 0.01, None),
        ((0.8, 0.9), 0, None),
        ((0.8, 0.89), 0, False),
        ((0.95, 0.3), 0, None),
    ],
)
def test_a_verdict_needs_the_whole_interval_on_one_side(interval, margin, answer):
    assert verdict(interval, 0.9, margin=margin) is answer
    assert verdict(interval, None) is None
