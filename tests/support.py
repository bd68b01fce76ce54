"""Inputs and shortcuts that several test modules share."""

from dataclasses import replace
from functools import cache

import numpy as np

import qfid
from qfid.backends.simulator import Simulator
from qfid.methods.design import run_rounds
from tests.reference import random_density


def bare(matrix, kind=qfid.Oracle):
    """The state as a circuit, from which the planner can read no promise."""
    state = qfid.Oracle.from_matrix(matrix)
    return kind(state.circuit, state.system)


def pair(qubits=2, rank=2, seed=0, **options):
    """Two complex density matrices that do not commute."""
    return [random_density(qubits, rank, 2 * seed + side, **options) for side in (0, 1)]


def fused(experiment, **settings):
    """The outcome distribution on the fast path, as an array."""
    weights = np.zeros(2 ** len(experiment.measured))
    for outcome, weight in Simulator(**settings).probabilities(experiment).items():
        weights[int(outcome, 2)] = weight
    return weights


def request_of(plan):
    """The one place where tests reach into a plan."""
    return plan._request


def design_of(plan):
    return request_of(plan).design


def first_experiment(plan):
    return next(design_of(plan).rounds()).experiments[0]


def measured_value(plan):
    """What the plan's circuit measures, with no shot noise and no centring."""
    probability = fused(first_experiment(plan))[0]
    return design_of(plan).scale.value(np.arcsin(np.sqrt(min(probability, 1))))


def exact_counts(shots=10**16):
    """Answers a round in proportion to the exact probabilities; for None, at the planned shots."""
    probabilities = cache(Simulator().probabilities)

    def counts(experiment):
        chances, total = probabilities(replace(experiment, shots=1)), shots or experiment.shots
        return {outcome: round(chance * total) for outcome, chance in chances.items()}

    return lambda experiments: [counts(each) for each in experiments]


def noiseless_interval(plan):
    """The interval with next to no shot noise, so that only the terms for bias widen it."""
    return run_rounds(design_of(plan).rounds(), exact_counts())[1].interval
