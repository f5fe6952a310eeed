"""Where jobs run: one after the other in this process, or on Dask workers."""

import os
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from diarena import registry
from diarena.errors import InputError
from diarena.log import log

S = TypeVar("S")
T = TypeVar("T")
R = TypeVar("R")

_CONNECT_SECONDS = 10


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def threads_for(threads: int | None, cluster: str | None = None) -> int:
    """Decide how many threads a job gets.

    Parameters
    ----------
    threads
        The user's choice, if any. Below 1 it raises InputError.
    cluster
        With "local:N", N workers share this machine's cores.

    Returns
    -------
    int
        `threads` if it is given; otherwise the cores per worker, and at least 1.

    Examples
    --------
    >>> api.threads_for(4)
    4
    """
    if threads is not None and threads < 1:
        raise InputError(f"--threads {threads}: give a number of at least 1.")
    return threads or max(available_cores() // _local_workers(cluster), 1)


class Executor(ABC):
    remote = False

    @abstractmethod
    def map(
        self, job: Callable[[S, T], R], shared: S, items: Sequence[T]
    ) -> Iterator[tuple[T, R | Exception]]:
        """Each item with the value of job(shared, item), or with what it raised; in any order."""


class InProcess(Executor):
    def map(
        self, job: Callable[[S, T], R], shared: S, items: Sequence[T]
    ) -> Iterator[tuple[T, R | Exception]]:
        for item in items:
            yield item, _attempt(job, shared, item)


def _attempt(job: Callable[[S, T], R], shared: S, item: T) -> R | Exception:
    try:
        return job(shared, item)
    except Exception as error:
        return error


class _OnDask(Executor):
    remote = True

    def __init__(self, client: Any) -> None:
        self._client = client

    def map(
        self, job: Callable[[S, T], R], shared: S, items: Sequence[T]
    ) -> Iterator[tuple[T, R | Exception]]:
        import warnings

        from distributed import as_completed

        if not items:
            return
        # As a task and not scattered data: each worker fetches it once, and the scheduler can
        # make it again when a worker dies.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            held = self._client.submit(_identity, shared, pure=False)
        pending = {self._client.submit(job, held, item, pure=False): item for item in items}
        for future in as_completed(list(pending), loop=self._client.loop):
            item = pending.pop(future)
            try:
                value = future.result()
            except Exception as error:
                value = error
            future.release()
            yield item, value


def _identity(value: S) -> S:
    return value


def _use_plugins(files: Sequence[Path]) -> None:
    for file in files:
        if file not in registry.plugin_files():
            registry.use_plugin(file)
    registry.load()


def _local_workers(cluster: str | None) -> int:
    """The N of `local:N`, which share this machine's cores; otherwise 1."""
    if not cluster or not cluster.startswith("local:"):
        return 1
    count = cluster.removeprefix("local:")
    if not count.isdecimal() or int(count) < 1:
        raise InputError(f"--cluster {cluster}: write the number of workers, as in local:2.")
    return int(count)


@contextmanager
def executor_for(cluster: str | None) -> Iterator[Executor]:
    """Run jobs one after the other in this process, or on Dask workers.

    Parameters
    ----------
    cluster
        None, "local:N" or the address of a Dask scheduler.

    Yields
    ------
    Executor
        Its `map(job, shared, items)` yields each item with the value of `job(shared, item)`, or
        with what that raised, in any order.

    Examples
    --------
    >>> with api.executor_for(None) as executor:
    ...     dict(executor.map(pow, 2, [3, 4]))
    {3: 8, 4: 16}
    """
    if not cluster:
        yield InProcess()
        return
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--cluster needs the extra diarena[cluster]. Install it with pip install '.[cluster]' "
            "in a clone, or with: pip install distributed dask-jobqueue"
        ) from None
    with ExitStack() as stack:
        address: Any = cluster
        if cluster.startswith("local:"):
            address = stack.enter_context(
                distributed.LocalCluster(
                    n_workers=_local_workers(cluster),
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address=None,
                    scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                    worker_dashboard_address="127.0.0.1:0",
                    memory_limit=None,
                    local_directory=stack.enter_context(
                        tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
                    ),
                )
            )
        try:
            client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"--cluster {cluster}: no Dask scheduler answers there ({error}). Check the "
                "address, or use local:N."
            ) from None
        stack.enter_context(client)
        if files := registry.plugin_files():
            client.run_on_scheduler(_use_plugins, files)
            client.register_worker_callbacks(partial(_use_plugins, files))
        log.info("Using the cluster at %s", client.scheduler.address)
        yield _OnDask(client)
