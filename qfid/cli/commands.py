"""The commands that take two states: estimate, plan, export and exact."""

import argparse
import io
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qfid.cli import arguments, devices, output, plotting
from qfid.errors import InputError
from qfid.storage import check_writable, write_atomically

# Qiskit is imported within the commands, so that `qfid --help` is quick.
if TYPE_CHECKING:
    from qiskit import QuantumCircuit

_CIRCUIT_SUFFIXES = (".qasm", ".qasm3", ".qpy")


def add_commands(subparsers: Any) -> None:
    """Add the four commands, each with its options."""
    parser = _add_planning_command(subparsers, estimate)
    devices.add_run_options(parser)
    parser.add_argument("--output", "-o", metavar="FILE", help="also save the result, as JSON")
    plotting.add_flag(parser)

    parser = _add_planning_command(subparsers, plan)
    views = parser.add_mutually_exclusive_group()
    views.add_argument(
        "--compare", action="store_true", help="show every method's cost side by side"
    )
    views.add_argument(
        "--logical", action="store_true", help="show the cost on an error-corrected machine"
    )

    parser = _add_planning_command(subparsers, export)
    parser.add_argument(
        "--output", "-o", metavar="FILE", help=".qasm or .qpy (default: print OpenQASM 3)"
    )

    parser = arguments.add_command(subparsers, "exact", exact)
    arguments.add_states(parser, prepared=False)


def _add_planning_command(subparsers: Any, command: Any) -> argparse.ArgumentParser:
    """Add a command that takes two states and the options of a plan, and return its parser."""
    parser = arguments.add_command(subparsers, command.__name__, command)
    arguments.add_states(parser, prepared=True)
    arguments.add_plan_options(parser)
    return parser


def estimate(args: argparse.Namespace) -> int:
    """Estimate the fidelity, with an interval and the cost.

    examples:
      # Two circuits, whose qubits 0 and 1 hold the states
      qfid estimate circuits/rho.qasm circuits/sigma.qasm --system 0,1 --epsilon 0.02
      # Only a yes or no
      qfid estimate circuits/rho.qasm circuits/sigma.qasm --system 0,1 --at-least 0.7
      # The state that a device makes, against its target
      qfid estimate circuits/bell.qasm circuits/bell.qasm --rho-on fake_manila
      # Counts in hand, against their target
      qfid estimate circuits/bell-counts.csv circuits/bell.qasm
    """
    # A bad name for a file is refused before the run, so that no result is lost.
    if args.output:
        check_writable(args.output, inputs=[args.rho, args.sigma])
    if args.plot:
        plotting.check_path(args.plot, inputs=[args.rho, args.sigma])

    planned = arguments.make_plan(args)
    result = planned.run(**devices.run_options(args))
    for notice in result.notices:
        is_printed_already = notice.startswith(("rho: ", "sigma: "))
        if not is_printed_already:
            output.notice(notice)
    output.show_result(result, as_json=args.json)

    if args.output:
        result.save(args.output)
    if args.plot:
        plotting.save(args.plot, result, plan=planned)
    return output.exit_status(result)


def plan(args: argparse.Namespace) -> None:
    """Show the cost and the error budget, without running anything.

    examples:
      # One plan
      qfid plan circuits/rho.qasm circuits/sigma.qasm --system 0,1 --epsilon 0.02
      # Every method, side by side
      qfid plan circuits/rho.qasm circuits/sigma.qasm --system 0,1 --epsilon 0.1 --compare
      # The T gates on an error-corrected machine
      qfid plan circuits/rho.qasm circuits/sigma.qasm --system 0,1 --logical
    """
    if args.compare:
        _show_comparison(args)
    elif args.logical:
        _show_logical_cost(args)
    else:
        planned = arguments.make_plan(args)
        output.show(planned, planned.to_dict(), as_json=args.json)


def _show_comparison(args: argparse.Namespace) -> None:
    from qfid.estimation.comparing import Comparison

    options = arguments.plan_options(args)
    method = options.pop("method", None)
    if method:
        output.notice("--compare shows every method, so --method has no effect")
    rho, sigma = arguments.read_states(args)
    comparison = Comparison(rho, sigma, options)
    output.show(comparison, comparison.to_dict(), as_json=args.json)


def _show_logical_cost(args: argparse.Namespace) -> None:
    """Show the plan, and below it its cost on an error-corrected machine."""
    planned = arguments.make_plan(args)
    cost = planned.logical_cost()
    data = {**planned.to_dict(), "logical_cost": cost.to_dict()}
    output.show(f"{planned}\n\n{cost}", data, as_json=args.json)


def export(args: argparse.Namespace) -> None:
    """Write the circuits, as OpenQASM 3 or QPY.

    example:
      # Write the circuit, and print how many shots it needs
      qfid export circuits/rho.qasm circuits/sigma.qasm --system 0,1 -o uhlmann.qasm
    """
    from qfid.gates.qasm import to_qasm
    from qfid.states import Oracle

    path = Path(args.output) if args.output else None
    if path and path.suffix.lower() not in _CIRCUIT_SUFFIXES:
        raise InputError(f"the output's name must end in .qasm or .qpy, unlike {path}")
    as_qpy = path is not None and path.suffix.lower() == ".qpy"

    planned = arguments.make_plan(args)
    if planned.adaptive:
        output.notice("this is the first round; in Python, plan.circuits(counts) gives the next")
    # OpenQASM can define gates but not channels, and QPY would repeat a definition at each use.
    only_gates = isinstance(planned.rho, Oracle) and isinstance(planned.sigma, Oracle)
    circuits = planned.circuits(blocks=only_gates and not as_qpy)
    shots = [circuit.metadata["shots"] for circuit in circuits]

    if path is None:
        programs = [to_qasm(circuit) for circuit in circuits]
        output.show("\n".join(programs), {"circuits": programs, "shots": shots}, as_json=args.json)
        return

    files = _qpy_file(circuits, path) if as_qpy else _qasm_files(circuits, path)
    for name in files:
        check_writable(name, inputs=[args.rho, args.sigma])
    for name, content in files.items():
        write_atomically(name, content)
    names = [str(name) for name in files]
    listed_shots = ", ".join(str(number) for number in shots)
    summary = f"wrote {', '.join(names)}; shots: {listed_shots}"
    output.show(summary, {"files": names, "shots": shots}, as_json=args.json)


def _qpy_file(circuits: list["QuantumCircuit"], path: Path) -> dict[Path, bytes | str]:
    """The content of one QPY file that holds all the circuits, by its path."""
    from qiskit import qpy

    buffer = io.BytesIO()
    qpy.dump(circuits, buffer)
    return {path: buffer.getvalue()}


def _qasm_files(circuits: list["QuantumCircuit"], path: Path) -> dict[Path, bytes | str]:
    """The content of an OpenQASM file for each circuit, by its path. Several are numbered."""
    from qfid.gates.qasm import to_qasm

    files: dict[Path, bytes | str] = {}
    for index, circuit in enumerate(circuits):
        name = path.with_stem(f"{path.stem}-{index}") if len(circuits) > 1 else path
        files[name] = to_qasm(circuit)
    return files


def exact(args: argparse.Namespace) -> None:
    """Compute the fidelity classically, as a reference for small states.

    example:
      # Two circuits, whose qubits 0 and 1 hold the states
      qfid exact circuits/rho.qasm circuits/sigma.qasm --system 0,1
    """
    from qfid.states import exact_fidelity

    rho, sigma = arguments.read_states(args)
    fidelity = exact_fidelity(rho, sigma)
    text = f"root fidelity F        {fidelity:.6f}\nsquared, as in Qiskit  {fidelity**2:.6f}"
    output.show(text, {"fidelity": fidelity, "squared": fidelity**2}, as_json=args.json)
