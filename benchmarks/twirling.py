"""Coverage of the mitigated probability under twirling. No real device is used.

IBM's client twirls the circuits, and each randomisation is simulated with asymmetric readout
errors and an over-rotation after every two-qubit gate.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from qiskit.circuit import Parameter
from qiskit.circuit.library import RZZGate
from qiskit.quantum_info import Statevector
from qiskit_ibm_runtime.executor_sampler.prepare import prepare
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import qfid
from qfid.backends.ibm import client
from qfid.backends.noise import twirling
from qfid.backends.noise.mitigation import mitigate
from qfid.backends.opening import open_backend
from qfid.backends.protocol import MIN_SHOTS
from qfid.backends.settings import Settings
from qfid.backends.transpiling import steps
from qfid.states import random_state
from qfid.statistics.counts import pooled

TRIALS = 300


@dataclass(frozen=True)
class Noise:
    """The chances that 0 reads as 1 and 1 as 0, and the angle of a stray ZZ rotation."""

    up: float = 0.0
    down: float = 0.0
    angle: float = 0.0


NOISE = Noise(up=0.01, down=0.05, angle=0.03)


def randomised(item, noise, rng):
    """For an item of the client's program, each randomisation's chances of each raw outcome.

    Also gives the bits that measurement twirling flipped in each, or None.
    """
    circuit, values, flips = item.circuit, np.zeros((1, 0)), None
    if hasattr(item, "samplex"):
        drawn = item.samplex.sample(
            item.samplex_arguments, num_randomizations=item.shape[0], rng=rng, max_workers=1
        )
        values, flips = drawn["parameter_values"], drawn.get("measurement_flips.c")
    columns = dict(zip(circuit.parameters, values.T, strict=True))
    gates = [(step, on) for step, on in steps(circuit) if step.name not in ("barrier", "delay")]
    axis = {qubit: 1 + i for i, qubit in enumerate({qubit for _, on in gates for qubit in on})}
    state = np.zeros((len(values), *[2] * len(axis)), complex)
    state[(slice(None), *[0] * len(axis))] = 1
    read, stray = {}, RZZGate(noise.angle).to_matrix()
    for step, on in gates:
        axes = [axis[qubit] for qubit in reversed(on)]
        if step.name == "measure":
            read[circuit.find_bit(step.clbits[0]).index] = axes[0]
        elif step.params and isinstance(step.params[0], Parameter):  # an rz of the twirl
            phases = np.exp(1j * columns[step.params[0]].astype(float))
            np.moveaxis(state, (axes[0], 0), (0, -1))[1] *= phases
        else:
            state = _applied(stray @ step.matrix if len(on) == 2 else step.matrix, state, axes)
    chances, order = abs(state) ** 2, [read[bit] for bit in sorted(read, reverse=True)]
    misread = np.array([[1 - noise.up, noise.down], [noise.up, 1 - noise.down]])
    for each in order:
        chances = _applied(misread, chances, [each])
    chances = np.moveaxis(chances, order, range(1, 1 + len(order)))
    chances = chances.reshape(len(values), 2 ** len(order), -1).sum(axis=2)
    return chances / chances.sum(axis=1, keepdims=True), flips


def _applied(matrix, state, axes):
    last = range(-len(axes), 0)
    moved = np.moveaxis(state, axes, last)
    return np.moveaxis((moved.reshape(-1, len(matrix)) @ matrix.T).reshape(moved.shape), last, axes)


def _counts(item, shots, noise, rng):
    """Of each randomisation, with its flips undone."""
    chances, flips = randomised(item, noise, rng)
    bits = flips.shape[-1]
    masks = flips.reshape(-1, bits) @ 2 ** np.arange(bits)
    return [
        Counter({f"{raw ^ mask:0{bits}b}": n for raw, n in enumerate(row) if n})
        for row, mask in zip(rng.multinomial(shots, chances).tolist(), masks.tolist(), strict=True)
    ]


def intervals(plan, trials, *, randomisations="auto", noise=NOISE, seed=0):
    """The true probability, and its 95% intervals with and without the term for twirling."""
    device = open_backend(FakeManilaV2(), Settings(twirling=True))
    (experiment,) = next(plan._design.rounds()).experiments
    load = device.workload(experiment, mitigate=True, min_shots=MIN_SHOTS)
    device.options.twirling.num_randomizations = randomisations
    options = client.for_shots(device.options, load.shots, twirling.MOST_ON_A_DEVICE)
    program, _ = prepare(load.circuits.values(), options, load.shots)
    rng, found = np.random.default_rng(seed), []
    for _ in range(trials):
        items = zip(load.circuits, program.items, strict=True)
        parts = {role: _counts(item, program.shots, noise, rng) for role, item in items}
        counts = {role: pooled(each) for role, each in parts.items()}
        signal = load.description["expected_signal"]
        found.append([mitigate(counts, signal, each).tally.interval(0.05) for each in (parts, {})])
    ideal = Statevector(experiment.circuit().remove_final_measurements(inplace=False))
    return ideal.probabilities(experiment.measured)[0], *np.swapaxes(found, 0, 1)


def coverage(truth, found):
    return np.mean((found[:, 0] <= truth) & (truth <= found[:, 1]))


def main():
    print(f"A pure and a mixed state of 2 qubits, {TRIALS} trials, {NOISE}")
    states = random_state(2, 1, seed=1), random_state(2, 2, seed=2)
    for epsilon in (0.002, 0.04):
        plan = qfid.plan(*states, method="overlap", epsilon=epsilon)
        for count in ("auto", 32):
            truth, allowed, naive = intervals(plan, TRIALS, randomisations=count)
            print(
                f"  ε = {epsilon}, randomisations: {count}. {coverage(truth, allowed):.1%} hold "
                f"(target: 93%), ±{np.diff(np.sqrt(allowed)).mean() / 2:.4f} in F; "
                f"{coverage(truth, naive):.1%} if shots are taken as independent",
                flush=True,
            )


if __name__ == "__main__":
    main()
