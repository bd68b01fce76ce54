import math

import pytest

from benchmarks.logical import synthesised, t_count, t_depth
from qfid import Copies, gates
from qfid.gates.basic import CCX, zero_phase
from qfid.gates.composite import compose, repeat
from qfid.gates.flatten import flatten
from qfid.logical import counting
from qfid.logical.rewriting import rewrite
from tests.support import pair


@pytest.mark.parametrize("size", [3, 60])  # a wide block is stepped through, gate by gate
def test_the_depth_is_that_of_the_flat_circuit(size):
    reflection = zero_phase(size, math.pi)
    width = reflection.num_qubits + 1
    step = compose("step", width, [(reflection, range(1, width)), (CCX, (0, 2, 1))])
    parts = [(repeat(step, 5), range(width)), (step.inverse(), range(width)[::-1])]
    circuit = rewrite(compose("all", width, parts))
    real = synthesised(flatten(circuit), 1e-3)
    assert counting.t_depth(circuit, per_rotation=0) == t_depth(real)
    assert counting.count_gates(circuit).t_gates(per_rotation=0) == t_count(real)


def test_steps_with_copies_cost_what_a_real_synthesis_does():
    rho, _ = pair(qubits=1)
    channel = rewrite(gates.exponentiate(Copies.from_matrix(rho), 0.01, 6, controlled=True))
    real = synthesised(flatten(channel, loops=False), 1e-8)
    each = counting.t_gates_per_rotation(1e-8)
    t_gates = counting.count_gates(channel).t_gates(per_rotation=each)
    assert t_gates == pytest.approx(t_count(real), rel=0.1)
    assert counting.t_depth(channel, per_rotation=each) == pytest.approx(t_depth(real), rel=0.1)


def test_a_trillion_repeats_are_counted_exactly():
    toffoli = compose("one", 3, [(CCX, (0, 1, 2))])
    circuit = rewrite(repeat(repeat(toffoli, 10**6), 10**6))
    assert counting.count_gates(circuit) == (10**12, 0, 7 * 10**12)
    assert 3 * 10**12 <= counting.t_depth(circuit, per_rotation=0) <= 4 * 10**12
