"""Many estimates at once, on any executor."""

from collections.abc import Iterable
from concurrent.futures import Executor, Future
from contextlib import suppress
from typing import Any, Unpack

import numpy as np

from qfid.backends.ibm.booking import portable
from qfid.backends.prepared import Prepared
from qfid.backends.settings import Settings, checked_seed
from qfid.errors import BackendError, InputError, QfidError
from qfid.estimation.options import BackendOptions, EstimateOptions, among, spelled_out
from qfid.estimation.planning import check_options, estimate
from qfid.result import Result


@spelled_out
def estimate_many(
    pairs: Iterable[tuple[Any, Any]],
    *,
    executor: Executor | None = None,
    seed: int | None = None,
    **options: Unpack[EstimateOptions],
) -> list[Result | QfidError]:
    """`estimate` for each pair of states, in order. A pair that fails gives its error instead.

    Args:
        pairs: Each as the first two arguments of `estimate`.
        executor: Any `concurrent.futures` executor, or a Dask client. By default the pairs run
            one after another. It is not shut down.
        seed: Each pair's own seed follows from this and its position, whatever the executor.
        options: Those of `estimate`, for every pair.

    Example:
        >>> results = qfid.estimate_many([([1, 0], [0.6, 0.8]), ([1, 0], [0, 1])], seed=1)
        >>> [round(each.fidelity, 1) for each in results]
        [0.6, 0.0]
    """
    check_options(options)
    states = list(pairs) if isinstance(pairs, Iterable) else [pairs]
    for index, pair in enumerate(states):
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise InputError(f"pairs must hold tuples (rho, sigma), unlike its item {index}")
    seeds = np.random.SeedSequence(checked_seed(seed)).generate_state(len(states)).tolist()
    tasks = [_Task(pair, own, options) for pair, own in zip(states, seeds, strict=True)]
    if executor is None:
        return [task.run() for task in tasks]
    if hasattr(executor, "get_executor"):
        executor = executor.get_executor(pure=False)
    if not callable(getattr(executor, "submit", None)):
        raise InputError(f"executor must have a submit method, unlike a {type(executor).__name__}")
    futures: list[Future[Result | QfidError]] = []
    try:
        futures.extend(_submit(executor, task) for task in tasks)
        return [_outcome(future) for future in futures]
    except BaseException:
        for future in futures:
            with suppress(Exception):
                future.cancel()
        raise


class _Task:
    """One pair's estimate. It is opaque to Dask, which would search tuples for tasks of its own."""

    def __init__(self, pair: Any, seed: int, options: EstimateOptions) -> None:
        self._pair = pair
        self._seed = seed
        self._options = options

    def __reduce__(self) -> tuple[Any, ...]:
        settings = Settings(**among(BackendOptions, self._options))
        backend = portable(self._options.get("backend"), settings)
        pair = [_portable(state) for state in self._pair]
        return _Task, (pair, self._seed, self._options | {"backend": backend})

    def run(self) -> Result | QfidError:
        try:
            return estimate(*self._pair, seed=self._seed, **self._options)
        except Exception as error:
            return _as_ours(error)


def _portable(state: Any) -> Any:
    if not isinstance(state, Prepared):
        return state
    as_it_is = Settings(twirling=False, decoupling=False)
    return Prepared(state._placement, portable(state.backend, as_it_is))


def _submit(executor: Executor, task: _Task) -> Future[Result | QfidError]:
    """The task's future. A pool that has lost a process refuses new work, which fails just that."""
    try:
        return executor.submit(_Task.run, task)
    except Exception as error:
        refused: Future[Result | QfidError] = Future()
        refused.set_exception(error)
        return refused


def _outcome(future: Future[Result | QfidError]) -> Result | QfidError:
    try:
        return future.result()
    except Exception as error:  # the worker died, or the pair could not be sent to it
        return _as_ours(error)


def _as_ours(error: Exception) -> QfidError:
    if isinstance(error, QfidError):
        return error.with_traceback(None)  # which would keep the pair's circuits alive
    wrapped = BackendError(f"the estimate failed with {type(error).__name__}: {error}")
    wrapped.__cause__ = error
    return wrapped
