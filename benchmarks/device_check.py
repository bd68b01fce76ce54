"""The README's picture: a 20-qubit cluster state on a fake device, with a fault on one qubit."""

from pathlib import Path

from qiskit import QuantumCircuit

import qfid
from qfid import plots
from qfid.plots import figures

PICTURE = Path(__file__).parents[1] / "docs" / "device-check.png"


def main() -> None:
    cluster = QuantumCircuit(20)
    cluster.h(range(20))
    cluster.cz(range(0, 19, 2), range(1, 20, 2))
    cluster.cz(range(1, 19, 2), range(2, 20, 2))
    faulty = cluster.copy()
    faulty.rz(0.6, 12)

    plan = qfid.plan(qfid.Prepared(faulty, "fake_boston"), cluster, epsilon=0.02)
    result = plan.run(seed=1)
    print(result)
    figures.save(plots.summary(plan, result), str(PICTURE))


if __name__ == "__main__":
    main()
