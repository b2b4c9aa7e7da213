"""Anderson's coefficients against least squares on the whole updates, and its safeguard."""

from typing import Annotated, Any

import numpy as np
import pytest
from numpy.typing import NDArray

from nbpr.base.arrays import LANES, Floats, Singles
from nbpr.runtime.compiler.jit import kernel, vectors
from nbpr.variants.tuned.iteration import anderson
from nbpr.variants.tuned.iteration.anderson import DEPTH, HISTORY, SKETCH_SIZE, Anderson

States = Annotated[NDArray[Any], Anderson.dtype]


@kernel
def step(
    states: States,
    history: Singles,
    sketch: Singles,
    iterate: Singles,
    update: Singles,
    norms: Floats,
    done: Floats,
) -> None:
    state = states[0]
    if not state.steps:
        anderson.restart(state)
    for at in range(0, update.size, LANES):
        anderson.add_to_sketch(sketch, at // LANES, vectors.load(update, at))
    anderson.begin_step(state)
    anderson.add_part(state, sketch)
    anderson.choose_coefficients(state, norms.size, norms, done, 0.9)
    for at in range(0, update.size, LANES):
        newest = vectors.load(iterate, at)
        vectors.store(iterate, at, anderson.extrapolate(state, state.steps, history, at, newest))


def accelerator(rows, queries):
    """A function from an iterate and its update, a column for each query, to the next iterate."""
    states, history = np.zeros(1, Anderson.dtype), np.zeros(HISTORY * rows * queries, np.float32)

    def accelerate(iterate, update, done=0.0):
        flat = [np.array(each, np.float32).ravel() for each in (iterate, update)]
        norms, sketch = np.abs(update).sum(axis=0), np.zeros(SKETCH_SIZE, np.float32)
        step(states, history, sketch, *flat, norms, np.full(queries, done))
        return flat[0].reshape(rows, queries).astype(float)

    return accelerate


@pytest.mark.parametrize("queries", [1, LANES])
@pytest.mark.parametrize("sketched", [False, True])
def test_the_combination_is_that_of_least_squares(queries, sketched):
    """An iterate here is its own update, so that what comes out is the combined update."""
    rows, rng = SKETCH_SIZE // queries * (20 if sketched else 1), np.random.default_rng(0)
    accelerate, common, updates = accelerator(rows, queries), rng.normal(size=(rows, queries)), []
    for count in range(2 * DEPTH):
        updates.append(0.7**count * (common + 0.1 * rng.normal(size=(rows, queries))))
        combined = accelerate(updates[-1], updates[-1])
        for query in range(queries):
            *older, newest = np.array(updates[-DEPTH:])[:, :, query]
            differences = (np.reshape(older, (-1, rows)) - newest).T
            best = newest + differences @ np.linalg.lstsq(differences, -newest)[0]
            if sketched:
                assert np.linalg.norm(combined[:, query]) < 1.25 * np.linalg.norm(best)
            else:
                assert combined[:, query] == pytest.approx(best, abs=1e-3 * np.abs(best).max())


def test_an_iteration_with_three_rates_ends_in_five_steps():
    rates, given = np.resize([0.8, 0.5, -0.7], (960, 1)), np.random.default_rng(0).random((960, 1))
    accelerate, iterate = accelerator(960, 1), np.zeros((960, 1))
    for _ in range(5):
        stepped = rates * iterate + given
        iterate = accelerate(stepped, stepped - iterate)
    assert iterate == pytest.approx(given / (1 - rates), abs=1e-3)


def test_a_query_that_falls_behind_returns_to_its_better_iterate_and_rests():
    accelerate, iterates = accelerator(64, 1), np.random.default_rng(0).random((5, 64, 1))
    accelerate(iterates[0], iterates[0])
    assert accelerate(iterates[1], 9 * iterates[1]) == pytest.approx(iterates[0], abs=1e-6)
    assert accelerate(iterates[2], iterates[2]) == pytest.approx(iterates[2], abs=1e-6)
    assert accelerate(iterates[3], iterates[3]) != pytest.approx(iterates[3], abs=1e-2)


@pytest.mark.parametrize(("update", "done"), [(0.0, 0.0), (np.nan, 0.0), (0.5, 1.0)])
def test_the_iterate_stays_if_the_query_is_done_or_the_problem_ill_posed(update, done):
    accelerate, iterates = accelerator(64, 1), np.random.default_rng(0).random((3, 64, 1))
    for iterate in iterates:
        assert accelerate(iterate, update * iterate, done) == pytest.approx(iterate, abs=1e-6)
