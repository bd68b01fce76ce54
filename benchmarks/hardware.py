"""Gate counts and accuracy under the noise of FakeBoston. No real device is used.

python -m benchmarks.hardware [one-qubit] [two-qubit] [ghz] [block-encoding]
"""

import math
import sys
import tempfile
import time
from pathlib import Path
from statistics import fmean

from qiskit import QuantumCircuit
from qiskit.circuit.library import RYGate
from qiskit_ibm_runtime.fake_provider import FakeBoston

import qfid
from qfid.states import dephased_ghz, random_state

PAIRS = 20
UHLMANN = {"method": "uhlmann", "epsilon": 0.1, "max_degree": 7}
NO_SHOT_NOISE = 10**12


def show(figure, value, target="reported"):
    print(f"  {figure:<52} {value:<30} target: {target}", flush=True)


def pair(qubits, index):
    return [random_state(qubits, 2, seed=2 * index + side) for side in (0, 1)]


def noiseless(plan, counts):
    """The estimate from as many shots in the noiseless proportions. It depends on their number."""
    (exact,), shots = plan.run(seed=0, shots=NO_SHOT_NOISE).counts, sum(counts.values())
    scaled = {outcome: hits * shots / NO_SHOT_NOISE for outcome, hits in exact.items()}
    return plan._design.read_first(scaled).fidelity


def accuracy(plans, truths, backend, *, targets=False, **options):
    """Each plan under noise, against the same circuit without noise and against the truth."""
    results = [plan.run(backend, seed, **options) for seed, plan in enumerate(plans)]
    tasks = [result.execution["tasks"][0] for result in results]
    ideals = [noiseless(plan, task["read"]) for plan, task in zip(plans, tasks, strict=True)]
    raws = [noiseless(plan, each.counts[0]) for plan, each in zip(plans, results, strict=True)]
    gates = [task["jobs"][0]["circuit"]["two_qubit_gates"] for task in tasks]
    show("CZ gates", f"{min(gates)} to {max(gates)}", "at most 100" if targets else "reported")
    show("surviving signal, measured", f"{fmean(task['signal'] for task in tasks):.1%}")
    needed = f"at least {PAIRS - 1}" if targets else "reported"
    for name, references, bound in (("the noiseless value", ideals, 0.03), ("F", truths, 0.1)):
        errors = [each.fidelity - value for each, value in zip(results, references, strict=True)]
        close, worst = sum(abs(error) <= bound for error in errors), max(map(abs, errors))
        figure = f"{close} of {len(plans)}, worst {worst:.4f}"
        show(f"mitigated, within {bound} of {name}", figure, needed)
    for name, field, values in (("raw", "raw_fidelity", raws), ("mitigated", "fidelity", ideals)):
        errors = [getattr(each, field) - x for each, x in zip(results, values, strict=True)]
        rms = math.sqrt(fmean(error**2 for error in errors))
        show(f"{name} less the noiseless value", f"mean {fmean(errors):+.4f}, rms {rms:.4f}")
    held = sum(r.interval[0] <= x <= r.interval[1] for r, x in zip(results, truths, strict=True))
    show("intervals that hold F", f"{held} of {len(plans)}")


def uhlmann(qubits, backend, **options):
    pairs = [pair(qubits, index) for index in range(PAIRS)]
    plans = [qfid.plan(*states, **UHLMANN) for states in pairs]
    accuracy(plans, [qfid.exact_fidelity(*states) for states in pairs], backend, **options)


def one_qubit(backend):
    """1-qubit states of rank 2, Uhlmann method, max_degree=7"""
    uhlmann(1, backend, targets=True)
    print("  with twirling and dynamical decoupling, as on a real device:")
    uhlmann(1, backend, targets=True, twirling=True, decoupling=True)


def two_qubit(backend):
    """2-qubit states of rank 2, Uhlmann method, max_degree=7"""
    uhlmann(2, backend)


def ghz(backend, qubits=20):
    """A 20-qubit GHZ state against dephased and rotated ones, overlap method, 3,000 shots"""
    pure = QuantumCircuit(qubits)
    pure.h(0)
    pure.cx(range(qubits - 1), range(1, qubits))
    # Without a rotation between them, the transpiler would cancel the two chains of gates.
    cases = [(0.9, 0.1), (0.6, 0.3), (0.8, 0.5)]
    states = [dephased_ghz(qubits, c, rotation=RYGate(angle)) for c, angle in cases]
    truths = [
        math.sqrt((1 + c) / 2) * (math.cos(angle / 2) ** qubits + math.sin(angle / 2) ** qubits)
        for c, angle in cases
    ]
    plans = [qfid.plan(pure, state, method="overlap") for state in states]
    accuracy(plans, truths, backend, shots=3000)


def block_encoding(backend):
    """1-qubit states of rank 2, block-encoding method, epsilon=0.3, by submit and collect"""
    states = pair(1, 0)
    plan = qfid.plan(*states, method="block-encoding", epsilon=0.3)
    preview = plan.preview(backend)
    show("CZ gates, depth", f"{preview.two_qubit_gates}, {preview.depth}")
    show("surviving signal, expected", f"{preview.signal:.2g}")
    show("refused unless forced", str(preview.refusal is not None))
    with tempfile.TemporaryDirectory() as folder:
        plan.submit(Path(folder, "job.json"), backend, seed=0, force=True)
        result = qfid.collect(Path(folder, "job.json"))
    ideal = plan.run(seed=0, shots=NO_SHOT_NOISE)
    show("F", f"{qfid.exact_fidelity(*states):.3f}")
    for name, each in (("without noise", ideal), ("with noise", result)):
        (counts,) = each.counts
        mean = (counts["0"] - counts["1"]) / each.resources.shots
        figure = f"{each.fidelity:.3f}, {mean:+.3f} ± {each.resources.shots**-0.5:.3f}"
        show(f"{name}: value, and the Hadamard test's mean", figure)
    show("interval with noise", str(result.interval))


PARTS = {f.__name__.replace("_", "-"): f for f in (one_qubit, two_qubit, ghz, block_encoding)}


def main(names=PARTS):
    backend = FakeBoston()
    for name in names:
        print(PARTS[name].__doc__, flush=True)
        start = time.perf_counter()
        PARTS[name](backend)
        print(f"  ({time.perf_counter() - start:.0f} s)")


if __name__ == "__main__":
    main(sys.argv[1:] or PARTS)
