"""Keeping every core busy with tools, which run outside Python's lock."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import TypeVar

from .processes import tools_stopped

Job = TypeVar("Job")
Result = TypeVar("Result")


def on_all_cores(
    work: Callable[[Job], Result],
    jobs: Sequence[Job],
    on_result: Callable[[Result], None] = lambda result: None,
    workers: int | None = None,
) -> list[Result]:
    """Results in the order of the jobs. An error or Ctrl-C ends the tools that are running."""
    with ThreadPoolExecutor(workers or os.cpu_count()) as pool:
        futures = [pool.submit(work, job) for job in jobs]
        try:
            for future in as_completed(futures):
                on_result(future.result())
        except BaseException:
            with tools_stopped():
                pool.shutdown(cancel_futures=True)
            raise
    return [future.result() for future in futures]
