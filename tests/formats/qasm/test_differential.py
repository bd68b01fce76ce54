"""Generated programs, against a simulator that follows each measurement outcome by itself.

The generator writes each statement twice: as OpenQASM, and as a Python function of one run.
"""

import random
from functools import reduce
from typing import NamedTuple

import numpy as np
import pytest
from scipy.linalg import block_diag, expm, fractional_matrix_power

from tests.formats.qasm.helpers import V3, X, Y, Z, density, spec_u

WIDTH = 4
SWAP = np.eye(4)[[0, 2, 1, 3]]


def control(matrix, value=1):
    """In this file the first qubit of a matrix is the most significant."""
    return block_diag(*[np.eye(len(matrix)), matrix][:: 1 if value else -1])


def rotation(axis):
    return lambda angle: expm(-0.5j * angle * axis)


def embedded(matrix, qubits, width):
    order = [*qubits, *(q for q in range(width) if q not in qubits)]
    full = np.kron(matrix, np.eye(2 ** (width - len(qubits)))).reshape([2] * 2 * width)
    axes = np.argsort(order)
    return full.transpose([*axes, *(axes + width)]).reshape(2**width, -1)


# The numbers of angles and of qubits, and the matrix.
GATES = {
    "U": (3, 1, spec_u),
    "u3": (3, 1, lambda a, b, c: rotation(Z)(b) @ rotation(Y)(a) @ rotation(Z)(c)),
    "gphase": (1, 0, lambda a: np.array([[np.exp(1j * a)]])),
    "h": (0, 1, lambda: (X + Z) / np.sqrt(2)),
    "y": (0, 1, lambda: Y),
    "sx": (0, 1, lambda: np.exp(0.25j * np.pi) * rotation(X)(np.pi / 2)),
    "rx": (1, 1, rotation(X)),
    "rz": (1, 1, rotation(Z)),
    "p": (1, 1, lambda a: np.diag([1, np.exp(1j * a)])),
    "cx": (0, 2, lambda: control(X)),
    "cry": (1, 2, lambda a: control(rotation(Y)(a))),
    "cu": (4, 2, lambda a, b, c, d: control(np.exp(1j * (d - a / 2)) * spec_u(a, b, c))),
    "rxx": (1, 2, rotation(np.kron(X, X))),
    "swap": (0, 2, lambda: SWAP),
    "cswap": (0, 3, lambda: control(SWAP)),
}
CONDITIONS = {
    "c[0]": lambda r: r.c & 1,
    "c[1] == 0": lambda r: r.c < 2,
    "c == 2": lambda r: r.c == 2,
    'c != "01"': lambda r: r.c != 1,
    "c[0] ^ c[-1]": lambda r: r.c in (1, 2),
    "!c[0] || n > 2": lambda r: not r.c & 1 or r.n > 2,
    "uint[2](c) + n >= 2 && n != 3": lambda r: r.c + r.n >= 2 and r.n != 3,
    "n % 2 == 1": lambda r: r.n % 2,
}
REGISTERS = {"q[1:-1]": [1, 2, 3], "q[3:-2:0]": [3, 1], "q[{2, 0}]": [2, 0], "r": [3, 0, 1]}


class Run(NamedTuple):
    vector: np.ndarray
    c: int = 0
    n: int = 0
    i: int = 0
    jump: str = ""

    def after(self, matrix, qubits):
        return self._replace(vector=embedded(matrix, qubits, WIDTH) @ self.vector)


def in_order(actions):
    def act(run):
        runs = [run]
        for action in actions:
            runs = [new for old in runs for new in ([old] if old.jump else action(old))]
        return [run for run in runs if np.linalg.norm(run.vector) > 1e-12]

    return act


class Generator:
    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.gates = dict(GATES)
        self.measurements = 0

    def gate(self, width, variables, fractions):
        """A call without its operands, their number, and its matrix given the variables."""
        rng = self.rng
        name = rng.choice([name for name, gate in self.gates.items() if gate[1] <= width])
        count, size, matrix = self.gates[name]
        terms = [(round(rng.uniform(-4, 4), 3), rng.choice(variables)) for _ in range(count)]
        text = name + (f"({', '.join(f'{a} - {v} / 2.0' for a, v in terms)})" if terms else "")
        changes = []
        for _ in range(rng.choice([0, 1, 1, 2, 3])):
            kind = rng.choice(["inv", "pow"] + ["ctrl", "negctrl"] * (size < width))
            if "ctrl" in kind:
                size += 1
                changes.append(lambda m, kind=kind: control(m, kind == "ctrl"))
            else:
                # The reference's branch for the eigenvalue -1 is a matter of round-off.
                powers = [2, -3, 0, 21] + [0.3, -1.7] * (fractions and name in ("U", "rxx", "cu"))
                power = -1 if kind == "inv" else rng.choice(powers)
                kind = "inv" if kind == "inv" else f"pow({power})"
                changes.append(lambda m, power=power: fractional_matrix_power(m, power))
            text = f"{kind} @ {text}"

        def build(values):
            start = matrix(*(a - values[v] / 2 for a, v in terms))
            return reduce(lambda m, change: change(m), changes, start)

        return text, size, build

    def definition(self, name):
        names = self.rng.sample(["theta", "phi", "alpha"], 2)
        width = self.rng.randint(1, 2)
        calls = [self.gate(width, names, False) for _ in range(3)]
        calls = [(text, self.rng.sample(range(width), size), build) for text, size, build in calls]

        def matrix(*angles):
            values = dict(zip(names, angles, strict=True))
            return reduce(np.dot, [embedded(b(values), on, width) for _, on, b in calls[::-1]])

        self.gates[name] = (2, width, matrix)
        body = " ".join(f"{text} {', '.join('ba'[q] for q in on)};" for text, on, _ in calls)
        return f"gate {name}({', '.join(names)}) {', '.join('ba'[:width])} {{ {body} }}\n"

    def block(self, length, depth, loop):
        texts, actions = zip(*(self.statement(depth, loop) for _ in range(length)), strict=True)
        return "\n".join(texts), in_order(actions)

    def statement(self, depth, loop):
        rng = self.rng
        kinds = ["gate"] * 4 + ["broadcast", "count"] + ["if", "if", "for"] * (depth < 2)
        kinds += ["measure", "measure", "reset"] * (self.measurements < 3 and not loop)
        return getattr(self, "_" + rng.choice(kinds + ["jump"] * loop))(depth, loop)

    def _gate(self, depth, loop):
        text, size, build = self.gate(WIDTH, ["n", "i" if loop else "k", "k", "k"], True)
        qubits = self.rng.sample(range(WIDTH), size)
        operands = ", ".join(f"q[({q} + i) % 4]" if loop else f"q[{q - 4}]" for q in qubits)

        def act(run):
            matrix = build({"n": run.n, "i": run.i, "k": 0.7})
            return [run.after(matrix, [(q + run.i) % 4 for q in qubits])]

        return f"{text} {operands};", act

    def _broadcast(self, depth, loop):
        text, qubits = self.rng.choice(list(REGISTERS.items()))
        turn = rotation(Y)(0.7)
        return f"ry(k) {text};", in_order([lambda r, q=q: [r.after(turn, [q])] for q in qubits])

    def _count(self, depth, loop):
        return "n += twice(c[0]) + 1;", lambda r: [r._replace(n=(r.n + 2 * (r.c & 1) + 1) % 8)]

    def _measure(self, depth, loop):
        self.measurements += 1
        qubit = self.rng.randrange(WIDTH)
        bit = self.rng.randrange(2)

        def act(run):
            for value, row in enumerate(np.array([[1, 1], [1, -1]]) / np.sqrt(2)):
                c = run.c & ~(1 << bit) | value << bit
                yield run._replace(c=c).after(np.outer(row, row), [qubit])

        return f"c[{bit}] = measure_x(q[{qubit}]);", act

    def _reset(self, depth, loop):
        self.measurements += 1
        qubit = self.rng.randrange(WIDTH)
        return f"reset q[{qubit}];", lambda r: [
            r.after(np.outer([1, 0], row), [qubit]) for row in np.eye(2)
        ]

    def _if(self, depth, loop):
        text, holds = self.rng.choice(list(CONDITIONS.items()))
        (first, yes), (second, no) = (self.block(n, depth + 1, loop) for n in (2, 1))
        return f"if ({text}) {{\n{first}\n}} else {{ {second} }}", lambda r: (
            yes if holds(r) else no
        )(r)

    def _jump(self, depth, loop):
        text, holds = self.rng.choice(list(CONDITIONS.items()))
        kind = self.rng.choice(["break", "continue"])
        return f"if ({text}) {kind};", lambda r: [r._replace(jump=kind) if holds(r) else r]

    def _for(self, depth, loop):
        text, values = self.rng.choice([("[0:1]", [0, 1]), ("[3:-2:0]", [3, 1]), ("{2}", [2])])
        body, action = self.block(2, depth + 1, True)

        def one_round(run, value):
            runs = action(run._replace(i=value))
            return [r._replace(jump="") if r.jump == "continue" else r for r in runs]

        rounds = in_order([lambda r, value=value: one_round(r, value) for value in values])
        return f"for int i in {text} {{\n{body}\n}}", lambda run: [
            r._replace(i=run.i, jump="") for r in rounds(run)
        ]


PREAMBLE = """
const float k = 0.7;
qubit[4] q;
bit[2] c;
uint[3] n = 0;
let r = q[3] ++ q[0:1];
def twice(bit b) -> int { if (b) return 2; return 0; }
def measure_x(qubit t) -> bit { h t; bit b = measure t; h t; return b; }
U(1.0, 0.3, 0.2) q;
"""


def compare(seed):
    generator = Generator(seed)
    definitions = generator.definition("inner") + generator.definition("outer")
    body, action = generator.block(7, 0, False)
    text = V3 + definitions + PREAMBLE + body
    start = reduce(np.kron, [spec_u(1.0, 0.3, 0.2)[:, 0]] * WIDTH)
    expected = sum(np.outer(run.vector, run.vector.conj()) for run in action(Run(start)))
    assert np.allclose(density(text, system=[3, 2, 1, 0]), expected, atol=1e-8), text


@pytest.mark.parametrize("seed", range(40))
def test_generated_programs_give_the_simulators_state(seed):
    compare(seed)
