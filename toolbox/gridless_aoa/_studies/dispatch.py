"""Hands trials to workers, and gathers what they give."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import closing

from gridless_aoa._errors import SolverError
from gridless_aoa._studies.groups import in_order
from gridless_aoa._studies.pools import Cluster, Pool, Processes
from gridless_aoa._studies.study import Study
from gridless_aoa._studies.trial import Batch, Outcome, Trials, pack

BATCH_SECONDS = 0.2
"""Long beside the cost of sending a batch, and little to lose when a study is killed."""

QUEUED = 2
"""Batches out for each worker, so that none waits for its next."""

DIED = "The worker process died: it crashed, or ran out of memory."


def run_trials(
    study: Study, numbers: Sequence[int], workers: int, scheduler: str | None
) -> Generator[Batch, None, None]:
    """Yield the trials' outcomes as they finish. One worker is this process itself."""
    if not numbers:
        return
    numbers = in_order(study, numbers)
    if scheduler is None and workers == 1:
        trials = Trials(study)
        yield from ([(number, trials.run(number))] for number in numbers)
        return
    packed = pack(study)
    pool = Processes(min(workers, len(numbers))) if scheduler is None else Cluster(scheduler)
    with closing(pool):
        try:
            yield from _gather(pool, packed, deque(numbers))
        except CancelledError as error:  # as Dask leaves every batch when it loses its scheduler
            raise SolverError(
                f"The scheduler at {scheduler} has stopped, or cancelled the trials. Start it and "
                "its workers, then run the study again."
            ) from error
        except Exception as error:  # a trial's own errors never come here
            raise SolverError(
                f"The workers failed ({type(error).__name__}: {error}). Check that they are "
                "running, with this release of gridless-aoa and the study's plugins. Then run the "
                "study again."
            ) from error


def _gather(pool: Pool, packed: bytes, waiting: deque[int]) -> Iterator[Batch]:
    running: dict[Future[Batch], list[int]] = {}
    finished, seconds = 0, 0.0
    while waiting or running:
        slots = QUEUED * pool.workers
        while waiting and len(running) < slots:
            # Batches grow no faster than what is known of the cost, and shrink toward the end.
            affordable = int(BATCH_SECONDS * finished / seconds) if seconds else 1
            size = max(min(affordable, finished // slots, len(waiting) // slots), 1)
            numbers = [waiting.popleft() for _ in range(size)]
            running[pool.submit(packed, numbers)] = numbers
        done = wait(running, return_when=FIRST_COMPLETED).done
        if any(isinstance(future.exception(), pool.death) for future in done):
            done = wait(running).done
        suspects = []
        for future in done:
            numbers = running.pop(future)
            if isinstance(future.exception(), pool.death):
                suspects.append(numbers)
                continue
            batch = future.result()
            finished += len(batch)
            seconds += sum(outcome.seconds for _, outcome in batch)
            yield batch
        if suspects:
            _revive(pool, packed)
            yield from (_alone(pool, packed, number) for number in itertools.chain(*suspects))


def _alone(pool: Pool, packed: bytes, number: int) -> Batch:
    """Run a trial with nothing beside it, so that a death is its own."""
    try:
        return pool.submit(packed, [number]).result()
    except pool.death:
        _revive(pool, packed)
        return [(number, Outcome(failure=DIED))]


def _revive(pool: Pool, packed: bytes) -> None:
    """Replace dead workers. If they die on no trial at all, the fault is theirs: raise it."""
    pool.recover()
    pool.submit(packed, []).result()
