"""The block-encoding algorithm from copies."""

import qfid
from benchmarks.measure import circuit_pair, run_command, timed
from qfid.backends.simulator import Simulator
from qfid.gates import hadamard_test
from qfid.gates.exponentiation import sine_from_copies
from qfid.states import random_state
from qfid.theory import scalings


def promised_pair(qubits):
    """The first seeded pair whose eigenvalues are all at least 0.2."""
    for seed in range(100):
        if all(
            random_state(qubits, 2, seed=2 * seed + side).spectrum[-1] >= 0.2 for side in (1, 2)
        ):
            return circuit_pair(qubits, seed=seed)
    raise LookupError


def main():
    for qubits in (1, 2):
        flags = "--method block-encoding --access copies --min-eigenvalue 0.2 --epsilon 0.1"
        run_command(
            f"{qubits} qubits, promised, ε = 0.1", promised_pair(qubits), flags, "30 s, 2 GB"
        )
    flags = "--method block-encoding --access copies --epsilon 0.2"
    run_command("1 qubit, no promise, ε = 0.2", circuit_pair(1), flags, "120 s")

    print("time of one exponentiation on 3 qubits, by copies (target: logarithmic growth)")
    state = qfid.states.as_state(circuit_pair(3)[0], access="copies")
    for steps in (10**2, 10**4, 10**6, 10**8):
        test = hadamard_test(state, sine_from_copies(state, 1.0, steps))
        print(f"    {steps:.0e}: {timed(lambda: Simulator().run([test]))[1]:.2f} s")  # noqa: B023

    print("copies in all, beside the paper's r^5.5/ε^12 and r/ε, whose constants are left out")
    for rank in (2, 4, 8):
        for epsilon in (0.2, 0.1, 0.05):
            cost = qfid.compare(*circuit_pair(3, rank), access="copies", epsilon=epsilon)[
                "block-encoding"
            ]
            bounds = scalings(rank, epsilon)
            copies = f"{'~' * cost.extrapolated}{cost.copies:.1e}"
            print(
                f"    rank {rank}, ε = {epsilon}: {copies}; upper "
                f"{bounds['block-encoding from copies']:.1e}, lower {bounds['lower bound']:.0f}"
            )
