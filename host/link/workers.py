"""Running batches in this process, on the local cores, or on a Dask cluster."""

import os
import threading
import time
from collections.abc import Iterator, Sequence
from itertools import islice

from ..extras import how_to_install
from .batches import run_batch
from .journal import Batch
from .scenario import Link
from .tally import Tally

Results = Iterator[tuple[Batch, Tally]]
_CONNECT_TIMEOUT_S = 10
#: Batches handed to a cluster at a time, which keeps a long sweep from swamping its scheduler.
_IN_FLIGHT = 4096


def _run(link: Link, seed: int, batch: Batch) -> tuple[Batch, Tally]:
    return batch, run_batch(link, batch[0], seed, *batch[1:])


def _exit_with(parent: int) -> None:
    """A sweep that is killed outright cannot stop its workers, so they watch for that themselves."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def run_locally(link: Link, seed: int, batches: Sequence[Batch], workers: int | None) -> Results:
    """Without a number of `workers`, as many as there are cores that this process may use."""
    from joblib import Parallel, cpu_count, delayed

    workers = min(workers or cpu_count(), len(batches))
    if workers <= 1:
        return (_run(link, seed, batch) for batch in batches)
    watching = {"initializer": _exit_with, "initargs": (os.getpid(),)}
    parallel = Parallel(workers, backend="loky", return_as="generator_unordered", batch_size=1, **watching)
    return parallel(delayed(_run)(link, seed, batch) for batch in batches)


def run_on_cluster(link: Link, seed: int, batches: Sequence[Batch], scheduler: str) -> Results:
    """Dask gives a lost worker's batches to another, and a batch's result depends on its seed alone."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise ValueError(f"a scheduler needs Dask: {how_to_install('cluster')}") from None
    try:
        client = Client(scheduler, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError):
        raise OSError(f"no Dask scheduler answers at {scheduler!r:.80}; give one such as tcp://HOST:8786") from None
    with client:
        waiting = (client.submit(_run, link, seed, batch, pure=False) for batch in batches)
        running = as_completed(islice(waiting, _IN_FLIGHT), loop=client.loop)
        for future in running:
            yield future.result()
            running.update(islice(waiting, 1))
