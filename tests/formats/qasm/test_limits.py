"""Small files that would take too long, and damaged ones."""

import random
import re

import pytest

from qfid import limits
from qfid.errors import QfidError, RefusedError
from qfid.formats.circuits import read_qasm
from qfid.states import Oracle
from tests.formats.qasm.helpers import V2, V3
from tests.formats.qasm.test_language import SELECTIONS, TRUTHS
from tests.formats.qasm.test_sdks import CIRQ


def doubling(levels, uses=2):
    lines = [f"gate g{n + 1} a {{ {f'g{n} a; ' * uses}}}\n" for n in range(levels)]
    return "gate g0 a { h a; }\n" + "".join(lines) + f"qreg q[1]; g{levels} q[0];"


TOO_LARGE = {
    "definitions 2": V2 + doubling(60),
    "definitions 3": V3 + doubling(60),
    "depth 2": V2 + doubling(500, uses=1),
    "depth 3": V3 + doubling(70, uses=1),
    "many definitions": V2 + doubling(6000, uses=1),
    "qubits 2": V2 + "qreg q // split\n [4000000000];",
    "bits 2": V2 + "qreg q[1]; creg c[4000000000];",
    "qubits 3": V3 + "qubit[4000000000] q;",
    "bits 3": V3 + "bit[4000000000] c;",
    "physical": V3 + "h $4000000000;",
    "aliases": V3 + "qubit[2] a0;" + "".join(f"let a{n + 1} = a{n} ++ a{n};" for n in range(40)),
    "loop": V3 + "qubit q; for int i in [0:1000000000000] { h q; }",
    "brackets": V3 + "int n = " + "(" * 5000,
    "recursion": V3 + "def f() { f(); } f();",
    "power": V3 + "int n = 10 ** 10 ** 10;",
    "shift": V3 + "int n = 1 << 10 ** 10;",
    "squaring": V3 + "int n = 2; while (true) n *= n;",
    "array": V3 + "array[int, 9000, 9000, 9000] a;",
    "repeats": V3 + "qubit[4] q; pow(10 ** 9) @ c3x q[0], q[1], q[2], q[3];",
    "controls": V3 + "qubit[900] q; ctrl(899) @ h " + ",".join(f"q[{i}]" for i in range(900)) + ";",
    "cases": V3 + "qubit[13] q; bit[13] c = measure q; if (popcount(c) == 3) x q;",
}
# These reach a limit only by working up to it, so the test lowers it.
TOO_LONG = {
    "broadcast": ("MAX_GATES", "qubit[1000] q;" + "h q[:];" * 11),
    "endless": ("MAX_QASM_STEPS", "while (true) {}"),
    "no gates": ("MAX_QASM_STEPS", "for int i in [0:99] for int j in [0:99] {}"),
    "new angles": (
        "MAX_QASM_STEPS",
        "gate g0(t) a { }"
        + "".join(f"gate g{n + 1}(t) a {{ g{n}(2*t) a; g{n}(2*t+1) a; }}" for n in range(40))
        + "qubit q; g40(1) q;",
    ),
    "expression": ("MAX_QASM_HELD", "int n = " + "1+" * 6000 + "1;"),
    "tokens": ("MAX_QASM_TOKENS", "qubit q;" + "h q;" * 4000),
}


@pytest.mark.parametrize("text", TOO_LARGE.values(), ids=TOO_LARGE)
def test_small_files_that_expand_are_refused(text):
    with pytest.raises(RefusedError, match=r"line \d+: too many"):
        read_qasm(text)


@pytest.mark.parametrize(("limit", "text"), TOO_LONG.values(), ids=TOO_LONG)
def test_work_is_counted(monkeypatch, limit, text):
    monkeypatch.setattr(limits, limit, 10_000)
    with pytest.raises(RefusedError, match="the limit is 10,000"):
        read_qasm(V3 + text)


def test_a_long_flat_program_pays_for_itself(monkeypatch):
    monkeypatch.setattr(limits, "MAX_QASM_STEPS", 100)
    monkeypatch.setattr(limits, "MAX_QASM_HELD", 100)
    assert len(read_qasm(V2 + "qreg q[2];" + "cu1(pi/2) q[0],q[1];" * 500)[0]) == 500


SAMPLES = [
    *(V3 + "qubit[5] q;" + text for text in SELECTIONS),
    *(V3 + f"qubit q; if ({text}) rx(1) q;" for text in TRUTHS),
    V3
    + "gate g(t) a, b { inv @ pow(0.5) @ cp(t) a, b; } qubit[3] q; ctrl @ g(1) q[0], q[1], q[2];",
    V2 + "gate state_preparation(param0,param1) a { } qreg q[1]; state_preparation(0.6,0.8j) q;",
    V2 + "opaque save_x a; qreg q[2]; creg c[2]; measure q -> c; if (c == 1) u1(2 ^ 2) q[0];",
    CIRQ.format("1.7.0", V2 + "qreg q[5];\ncreg m_a[2];\n", value=2),
    "OPENQASM 3;\nx $0;\n#pragma braket noise bit_flip(0.1) $0\n"
    "#pragma braket unitary([[0, 1im], [1, 0]]) $1\n",
]


def fuzz(rounds, seed):
    rng = random.Random(seed)
    samples = [re.findall(r"[\w$]+\s*|\W\s*", text) for text in SAMPLES]
    splinters = [*sorted({word for words in samples for word in words}), "1e999", "9" * 400]
    splinters += ["\x1b", "²", "٣", "return ", "measure ", "reset ", "{}", "[]"]
    for _ in range(rounds):
        words = list(rng.choice(samples))
        for _ in range(rng.randint(1, 2)):
            start = rng.randrange(len(words) // 4, len(words))
            pool = rng.choice([words, splinters])
            words[start : start + rng.choice([0, 1, 1, 1, 3])] = rng.sample(pool, rng.randint(0, 1))
        text = "".join(words)
        try:
            circuit, notices = read_qasm(text)
            message = " ".join([*notices, *Oracle(circuit).notices])
        except QfidError as error:
            message = str(error)
        except Exception as error:
            error.add_note(text)
            raise
        assert message.isprintable(), text


@pytest.mark.filterwarnings("error")
def test_fuzzed_programs_give_a_state_or_an_error(monkeypatch):
    monkeypatch.setattr(limits, "MAX_QASM_STEPS", 20_000)
    fuzz(rounds=2000, seed=1)
