import pytest

from qfid.errors import InputError
from qfid.formats.circuits import read_qasm
from tests.formats.qasm.helpers import V2, V3, ones


@pytest.mark.parametrize("header", [V2, V3])
def test_the_shortcut_builds_the_interpreters_circuit(header):
    text = header + "qreg q[3]; U(1, -0.5, 2.e-01) q[1]; cx q[1],q[0]; rzz(7) q[2], q[0]; t q[2];"
    quick, slow = (read_qasm(each)[0] for each in (text, text.replace(";", " ;")))
    assert quick.global_phase == slow.global_phase
    for first, second in zip(quick.data, slow.data, strict=True):
        assert first.operation == second.operation
        assert [*map(quick.find_bit, first.qubits)] == [*map(slow.find_bit, second.qubits)]


def test_a_later_definition_or_an_end_holds_there_too():
    assert ones(V3 + "qubit[3] q; x q[0]; gate x a { } x q[1]; end; y q[2];") == [0]


@pytest.mark.parametrize("fault", ["x q[2];", "cx q[0],q[0];", "rx q[0];", "x c[0];", "x r[0];"])
def test_a_fault_keeps_its_line(fault):
    with pytest.raises(InputError, match="line 6"):
        read_qasm(V2 + "qreg q[2]; creg c[1];\nh q[0];\nh q[1];\n" + fault)
