import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit

import qfid
from qfid import gates, plots
from qfid.cli import main
from tests.support import bare, pair

RHO, SIGMA = pair(qubits=1, spectrum=[0.7, 0.3])


@pytest.mark.parametrize("access", ["oracle", "copies"])
def test_drawn_errors_stay_under_the_drawn_bounds(access):
    plan = qfid.plan(bare(RHO), bare(SIGMA), method="block-encoding", epsilon=0.2, access=access)
    figure = plots.polynomials(plan)
    drawn = [axes for axes in figure.axes[4:] if axes.lines]
    assert len(drawn) == {"oracle": 3, "copies": 4}[access]  # from oracles, g has no error to draw
    for axes in drawn:
        error, bound = (np.abs(line.get_ydata()).max() for line in axes.lines)
        assert 0.9 * bound - 1e-6 <= error <= bound + 1e-6
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_the_budget_adds_up_to_epsilon():
    (axes,) = plots.error_budget(qfid.plan(RHO, SIGMA)).axes
    assert sum(bar.get_width() for bar in axes.patches) == pytest.approx(0.05)


def test_costs_rise_as_epsilon_falls():
    (axes,) = plots.costs(bare(RHO), bare(SIGMA), epsilons=[0.2, 0.1]).axes
    assert len(axes.lines) == 5
    assert all(np.diff(line.get_ydata()) > 0 for line in axes.lines)


def test_results_are_drawn_where_they_lie():
    result = qfid.estimate(RHO, SIGMA, method="spectral", epsilon=0.15, seed=1)
    assert (
        tuple(bar.get_height() for bar in plots.spectrum(result).axes[0].patches)
        == result.eigenvalues
    )
    assert plots.convergence([result]).axes[0].lines[0].get_ydata()[0] == result.fidelity


def test_circuits_are_drawn_as_named_blocks():
    plan = qfid.plan(RHO, SIGMA, method="block-encoding", epsilon=0.3)
    labels = {text.get_text().strip() for text in plots.circuit(plan, levels=2).axes[0].texts}
    assert {"U_rho", "polar_of_Q", "sqrt_sigma"} <= labels


def words(figure):
    """The wires' names and the blocks' names, each in order, and the key."""
    texts = figure.axes[0].texts
    wires = [each.get_text() for each in texts if each.get_ha() == "right"]
    blocks = sorted((t.get_position()[0], t.get_text()) for t in texts if t.get_text()[0] == " ")
    key = [each.get_text() for each in figure.texts]
    return (
        [
            re.sub(r"[${}_]", "", each.replace("\\;", " "))
            for each in wires
            if "outcome" not in each
        ],
        [text.strip() for _, text in blocks],
        dict(zip(key[::2], key[1::2], strict=True)),
    )


@pytest.mark.parametrize("options", [{}, {"estimator": "amplitude"}, {"access": "copies"}])
def test_the_papers_circuit_shows_its_three_factors_and_defines_its_symbols(options):
    plan = qfid.plan(RHO, SIGMA, method="block-encoding", epsilon=0.3, **options)
    _, blocks, key = words(plots.circuit(plan))
    factors = [each for each in blocks if "sqrt" in each or "polar" in each]
    assert factors == ["polar_of_Q", "sqrt_sigma", "inverse_sqrt_rho"]
    for factor, letter in zip(factors, "psg", strict=True):
        assert key[factor].endswith(f"of degree {plan.polynomials[letter].degree}")
    assert {"c", "F", "Q", "QSVT", "block-encoding", "polar factor"} <= set(key)
    assert "A" in words(plots.circuit(plan, levels=0))[1]


def test_a_long_circuit_shows_its_last_step_and_counts_what_it_leaves_out():
    plan = qfid.plan(RHO, SIGMA, epsilon=0.1)
    wires, blocks, key = words(plots.circuit(plan))
    assert wires == ["σ system", "σ purifier", "ρ purifier", "ρ system"]
    assert (blocks[0], blocks[-1]) == ("U_sigma", "U_rho†")
    (gap,) = (each for each in blocks if each.endswith("more"))
    hidden = sum(map(int, re.findall(r"(\d+) × W", key[gap])))
    assert hidden + sum(each[0] == "W" for each in blocks) == plan.polynomials["p"].degree - 1


@pytest.mark.parametrize(
    ("options", "roles"),
    [
        ({"estimator": "phase"}, "σ system, σ purifier, ρ purifier, ρ system, ancilla, phase"),
        ({"method": "block-encoding"}, "control, ρ system, ancilla, ρ purifier"),
        ({"method": "block-encoding", "access": "copies"}, "control, ρ system, ancilla, copy"),
        ({"method": "spectral"}, "phase, ρ system, ρ purifier, ancilla"),
        ({"method": "measurement"}, "ρ system, ρ purifier"),
    ],
)
def test_every_wire_has_a_role_and_every_block_a_meaning(options, roles):
    plan = qfid.plan(RHO, RHO, epsilon=0.3, **options)
    wires, blocks, key = words(plots.circuit(plan, levels=2))
    assert ", ".join(dict.fromkeys(each.rstrip("0123456789") for each in wires)) == roles
    assert {re.sub(r"_x\d+|†", "", each) for each in blocks} <= set(key)
    assert not any(meaning.startswith("consists of") for meaning in key.values())


def test_circuits_without_a_plan_have_roles_too():
    rho = qfid.Oracle.from_matrix(RHO)
    block = gates.product(*[gates.block_encode(rho)] * 2, name="mine")
    assert words(plots.circuit(block))[0] == ["system", "ancilla0", "ancilla1", "ancilla2"]
    wires, _, key = words(plots.circuit(gates.hadamard_test(rho, block)))
    assert (wires[0], wires[1], wires[-1]) == ("control", "ρ system", "ρ purifier")
    assert key["mine"].startswith("consists of 2 × block_rho")


def test_a_method_has_one_colour_in_all_pictures():
    plan = qfid.plan(RHO, SIGMA, epsilon=0.2)
    result = plan.run(seed=1)
    costs = {
        each.get_label(): each for each in plots.costs(RHO, SIGMA, epsilons=[0.2]).axes[0].lines
    }
    lines = [
        costs["uhlmann, shots"],
        costs["uhlmann, amplitude"],
        plots.convergence([result]).axes[0].lines[0],
        plots.summary(plan, result).axes[0].lines[0],
        plots.polynomials(plan).axes[0].lines[1],
    ]
    assert len({each.get_color() for each in lines}) == 1
    assert costs["measurement"].get_color() != lines[0].get_color()


def test_a_summary_of_a_yes_or_no_gives_the_verdict():
    plan = qfid.plan(RHO, SIGMA, at_least=0.2)
    (axes,) = plots.summary(plan, plan.run(seed=1)).axes
    assert axes.get_title().startswith("Is F at least 0.2? Yes.")
    assert axes.get_xlim()[0] < 0.2


def test_a_summary_of_counts_shows_the_raw_interval_and_names_the_reference():
    counts = {basis: {"0": 700, "1": 300} for basis in "XYZ"}
    plan = qfid.plan(qfid.Measured(counts, readout_errors=0.05), SIGMA)
    result = plan.run(seed=1)
    top, first, _, second, *_ = plots.summary(plan, result).axes
    assert [bar.get_x() for bar in top.patches] == [result.interval[0], result.raw_interval[0]]
    assert (first.get_ylabel(), second.get_ylabel()) == ("ρ, fitted to counts", "σ, the reference")
    with pytest.raises(qfid.InputError, match="no circuit to draw"):
        plots.circuit(plan)


def test_what_cannot_be_drawn_is_named():
    plan = qfid.plan([1, 0], SIGMA)
    with pytest.raises(qfid.InputError, match="no polynomial"):
        plots.polynomials(plan)
    with pytest.raises(qfid.InputError, match="no spectrum"):
        plots.spectrum(plan.run(seed=1))


def test_a_summary_shows_the_interval_large_and_both_fitted_states():
    plan = qfid.plan(RHO, SIGMA, method="measurement", epsilon=0.001)
    result = plan.run(seed=1)
    top, *panels, _ = plots.summary(plan, result).axes
    assert np.ptp(top.get_xlim()) < 3 * np.ptp(result.interval)
    drawn = np.array([axes.images[0].get_array() for axes in panels])
    assert np.allclose(drawn[::2] + 1j * drawn[1::2], [RHO, SIGMA], atol=0.01)


@pytest.fixture(scope="module")
def faulty_cluster():
    """A plan for a cluster state with a phase on qubit 5, which is the backend's qubit 8."""
    cluster = QuantumCircuit(8)
    cluster.h(range(8))
    cluster.cz(range(7), range(1, 8))
    faulty = cluster.copy()
    faulty.rz(0.8, 5)
    return qfid.plan(qfid.Prepared(faulty, "aer", qubits=range(3, 11)), cluster, epsilon=0.1)


def test_a_summary_of_a_device_shows_its_name_its_rounds_and_its_fault(faulty_cluster):
    result = faulty_cluster.run(seed=1)
    top, rounds, departures = plots.summary(faulty_cluster, result).axes
    assert top.get_title().endswith(f"on {result.backend}")
    bars = [(bar.get_y(), bar.get_y() + bar.get_height()) for bar in rounds.patches]
    assert np.allclose(bars, [each["interval"] for each in result.rounds])
    (marked,) = (line for line in departures.lines if line.get_color() == "C3")
    assert list(marked.get_xdata()) == [4, 5, 6]
    assert departures.texts[0].get_text().endswith("ZXZ on qubits 4, 5, 6 (the device's 7, 8, 9)")


def test_collect_plots_a_run_and_then_its_finished_job_file(faulty_cluster, tmp_path, capsys):
    job = str(faulty_cluster.submit(tmp_path / "job.json", seed=1).path)
    assert main(["collect", job, "--wait", "--plot", str(tmp_path / "figure.gif")]) != 0
    assert "must end in .png" in capsys.readouterr().err
    for name in ("first.svg", "again.svg"):
        assert main(["collect", job, "--wait", "--plot", str(tmp_path / name)]) == 0
        assert "ZXZ on qubits 4, 5, 6" in (tmp_path / name).read_text()


@pytest.mark.parametrize("name", ["", "measured-", "prepared-", "stabiliser-"])
def test_a_result_of_an_earlier_release_is_drawn(name):
    result = qfid.Result.load(Path(__file__).parent / "jobs" / "stored" / f"{name}result-v1.json")
    assert plots.summary(None, result).axes[0].patches[0].get_x() == result.interval[0]


@pytest.mark.parametrize("interval", [(0.5, 0.51), (0.0, 1.0)])
def test_an_estimate_is_in_view_wherever_its_interval_lies(interval):
    result = replace(qfid.estimate([1, 0], SIGMA, seed=1), fidelity=0.9, interval=interval)
    left, right = plots.summary(None, result).axes[0].get_xlim()
    assert left < interval[0] < 0.9 < right
    (bar,) = plots.convergence([result]).axes[0].collections[0].get_segments()
    assert tuple(bar[:, 1]) == interval
