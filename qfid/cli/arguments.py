"""The arguments that several commands share, and their values as keywords of the library."""

import argparse
import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from qfid.cli import output

if TYPE_CHECKING:
    from qfid.estimation.plan import Plan
    from qfid.states import State

_MAX_RANGE = 100_000


def add_command(
    subparsers: Any, name: str, command: Callable[[argparse.Namespace], int | None]
) -> argparse.ArgumentParser:
    """A subcommand. Its function's docstring holds a line of summary, and then its examples."""
    summary, _, examples = (inspect.getdoc(command) or "").partition("\n\n")
    # Abbreviated flags would stop working whenever a new flag began the same way.
    parser: argparse.ArgumentParser = subparsers.add_parser(
        name,
        help=summary,
        description=summary,
        epilog=examples,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--json", action="store_true", help="print JSON instead of a summary")
    parser.set_defaults(command=command)
    return parser


def add_states(parser: argparse.ArgumentParser, *, prepared: bool = True) -> None:
    parser.usage = "%(prog)s RHO SIGMA [options]"
    add = parser.add_argument_group("states").add_argument
    add(
        "rho",
        metavar="RHO",
        help="a file with a circuit, matrix, vector or counts, or FILE:NAME[INDEX]",
    )
    add("sigma", metavar="SIGMA", help="the other state, likewise")
    qubits: dict[str, Any] = {"type": _qubits, "metavar": "QUBITS"}
    add(
        "--system",
        **qubits,
        help="the qubits that hold the state, as 0,1 or 0-9 (default: all); "
        "the rest are its purifier",
    )
    add("--rho-system", **qubits, help="the same for RHO alone; of a matrix, a partial trace")
    add("--sigma-system", **qubits, help="the same for SIGMA alone")
    add(
        "--access",
        type=_one_or_pair(str),
        metavar="KIND",
        help="oracle (default) if a circuit may be inverted, or else copies; or a pair, as "
        "oracle,copies",
    )
    add("--repair", action="store_true", help="replace an invalid matrix by the nearest state")
    if prepared:
        _add_real_states(parser)


def add_plan_options(parser: argparse.ArgumentParser) -> None:
    for title, options in _PLAN_OPTIONS.items():
        group = parser.add_argument_group(title)
        for name, (kind, metavar, meaning) in options.items():
            group.add_argument(
                f"--{name.replace('_', '-')}", type=kind, metavar=metavar, help=meaning
            )


def read_states(args: argparse.Namespace) -> tuple["State", "State"]:
    """The two states, after printing how they were read."""
    from qfid.cli.real_states import inputs
    from qfid.states import as_pair

    pair = as_pair(**inputs(args), access=args.access, repair=args.repair)
    for name, state in zip(("rho", "sigma"), pair, strict=True):
        for notice in state.notices:
            output.notice(f"{name}: {notice}")
    return pair


def plan_options(args: argparse.Namespace) -> dict[str, Any]:
    if args.softness is not None and args.threshold is None:
        output.notice("--softness has no effect without --threshold")
    given = {name: getattr(args, name) for group in _PLAN_OPTIONS.values() for name in group}
    return {name: value for name, value in given.items() if value is not None}


def make_plan(args: argparse.Namespace) -> "Plan":
    from qfid.estimation.planning import plan

    return plan(*read_states(args), **plan_options(args))


def _add_real_states(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("states as a device really makes them").add_argument
    add("--rho-on", metavar="BACKEND", help="measure the state that RHO's circuit makes there")
    add("--sigma-on", metavar="BACKEND", help="the same for SIGMA")
    qubits: dict[str, Any] = {"type": _qubits, "metavar": "QUBITS"}
    add("--rho-qubits", **qubits, help="the backend's qubits for RHO (default: good ones)")
    add("--sigma-qubits", **qubits, help="the same for SIGMA")
    add = parser.add_argument_group("files of counts").add_argument
    add("--bit-order", metavar="ORDER", help="qiskit (default: qubit 0 is last) or left-to-right")
    add("--plus", metavar="BIT", help="the bit for the eigenvalue +1 (default: 0)")
    add("--shots-per-basis", type=int, metavar="N", help="the shots behind a file of frequencies")
    for name in ("rho", "sigma"):
        add(
            f"--{name}-readout",
            type=_readout_errors,
            metavar="ERRORS",
            help=f"the chance that a bit of {name.upper()} is misread: one number, or one for "
            "each qubit; 0.01/0.03 gives the chances for 0 and for 1",
        )


def _readout_errors(text: str) -> Any:
    try:
        rows = [[float(each) for each in item.split("/")] for item in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"expected chances such as 0.02, 0.02,0.01 or 0.01/0.03, not {text!r}"
        ) from None
    return rows[0][0] if len(rows) == 1 == len(rows[0]) else rows


def _qubits(text: str) -> list[int]:
    qubits: list[int] = []
    for item in text.split(","):
        first, dash, last = (part.strip() for part in item.partition("-"))
        ends = (first, last if dash else first)
        if not all(map(str.isdecimal, ends)) or not 0 <= int(ends[1]) - int(first) < _MAX_RANGE:
            raise argparse.ArgumentTypeError(f"expected qubits such as 0,1 or 0-9, not {text!r}")
        qubits += range(int(first), int(ends[1]) + 1)
    return qubits


def _one_or_pair(kind: Callable[[str], Any]) -> Callable[[str], Any]:
    def value(text: str) -> Any:
        values = tuple(kind(item.strip()) for item in text.split(","))
        return values[0] if len(values) == 1 else values

    return value


_PLAN_OPTIONS: dict[str, dict[str, tuple[Callable[[str], Any], str, str]]] = {
    "accuracy and method": {
        "epsilon": (float, "E", "the largest error allowed in F (default: 0.05)"),
        "confidence": (float, "P", "the chance that the interval holds F (default: 0.95)"),
        "at_least": (float, "F", "only ask if F reaches this; exit 0: yes, 4: no, 5: undecided"),
        "method": (
            str,
            "NAME",
            "auto (default), uhlmann, overlap, measurement, block-encoding or spectral",
        ),
        "estimator": (str, "NAME", "shots (default), or in deeper circuits: amplitude or phase"),
        "bases": (str, "KIND", "for the measurement method: auto (default), pauli or adapted"),
        "threshold": (float, "THETA", "drop the eigenvalues of RHO below this, which changes F"),
        "softness": (float, "DELTA", "the threshold's relative width (default: 0.5)"),
        "max_degree": (int, "D", "cap the polynomial degree: shorter circuits, and more shots"),
        "phase_solver": (str, "NAME", "finds the angles of QSVT: auto (default), pyqsp or nlft"),
    },
    "promises (read from a matrix, trusted for a circuit)": {
        "rank": (int, "R", "one state has at most this rank (default: 2^purifier qubits)"),
        "tail_weight": (float, "W", "the most weight beyond --rank, or below --threshold"),
        "min_eigenvalue": (_one_or_pair(float), "X", "no non-zero eigenvalue is smaller: X or X,Y"),
        "gap": (float, "DELTA", "for spectral: the eigenvalues of RHO are this far apart"),
    },
}
