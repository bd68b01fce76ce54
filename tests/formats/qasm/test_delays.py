"""Delays change no ideal state, but a device must wait for them."""

import numpy as np
import pytest

from qfid.formats.circuits import read_qasm
from tests.formats.qasm.helpers import V2, V3, density


def delays(circuit):
    return [
        (circuit.find_bit(step.qubits[0]).index, step.operation.duration, step.operation.unit)
        for step in circuit.data
        if step.name == "delay"
    ]


def test_a_literal_delay_keeps_its_length_unit_and_place():
    circuit, notices = read_qasm(V3 + "qubit[2] q; x q[0]; delay[20µs] q; delay[160dt] q[1];")
    assert circuit.data[0].name == "x"
    assert delays(circuit) == [(0, 20, "us"), (1, 20, "us"), (1, 160, "dt")]
    assert notices == []


@pytest.mark.parametrize(
    "program",
    [
        "qubit[2] q; h q[0]; {} s q[0]; cx q[0], q[1];",
        "qubit[2] q; h q; bit c = measure q[0]; if (c) {{ {} s q[1]; }}",
    ],
)
def test_a_delay_leaves_the_ideal_state_alone(program):
    waiting = density(V3 + program.format("delay[1ms] q;"))
    assert np.allclose(waiting, density(V3 + program.format("")))


def test_padding_leaves_a_measurement_final():
    circuit, _ = read_qasm(V3 + "qubit q; h q; bit c = measure q; delay[16dt] q;")
    assert circuit.data[-1].name == "measure"


@pytest.mark.parametrize(
    "text",
    [
        V3 + "qubit q; stretch s; delay[s] q;",
        V3 + "qubit q; delay[durationof({x q;})] q;",
        V3 + "qubit q; delay[1e999ns] q;",
        V3 + "qubit q; delay[20us];",
        V3 + "gate wait a { delay[20us] a; } qubit q; inv @ wait q;",
        V2 + "opaque delay(param0) q0; qreg q[1]; delay(20.0) q[0];",
    ],
)
def test_a_delay_that_is_left_out_is_noticed(text):
    circuit, (notice,) = read_qasm(text)
    assert delays(circuit) == []
    assert notice.startswith("line 3: left out a delay")
