"""Where a run's dask tasks go: threads, a local cluster, or a cluster that is already running."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask
import dask.threaded
import xarray as xr
from dask.system import CPU_COUNT

from habitat.errors import InputError
from habitat.execution.interrupts import starting_processes, uninterrupted
from habitat.execution.source_digest import program_digest
from habitat.execution.tasks import current_client

_WORTH_A_CLUSTER = 60
"""Seconds of work. Starting processes takes about five, and threads share one netCDF lock."""
_LOCAL = ("auto", "threads", "processes")
_BYTES_A_SECOND = 3e8
_CONNECT_SECONDS = 10
_WORKER_WAIT_SECONDS = 3600

_log = logging.getLogger("habitat")


@dataclass(frozen=True)
class Scheduling:
    """`scheduler` is "auto", "threads", "processes", a scheduler's address, or None for whichever
    dask scheduler is current. `workers` is the number of local threads or processes.
    """

    scheduler: str | None = None
    workers: int | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and self.workers < 1:
            raise InputError(f"workers is {self.workers}, and must be 1 or more.")
        if self.scheduler in (None, *_LOCAL):
            return
        if not str(self.scheduler).startswith(("tcp://", "tls://")):
            raise InputError(
                f'The scheduler is "{self.scheduler}". Use auto, threads, processes, '
                "or an address such as tcp://node1:8786."
            )
        if self.workers:
            raise InputError("A running cluster has its own workers. Leave out --workers.")

    @property
    def is_local(self) -> bool:
        """Whether the workers are sure to be on this machine."""
        if self.scheduler is None:
            return current_client() is None
        return self.scheduler in _LOCAL

    @property
    def threads(self) -> int:
        """How many threads of this process may be kept busy."""
        return int(self.workers or CPU_COUNT)

    @property
    def processes(self) -> int:
        """How many local processes may be used: one, unless the caller has allowed them."""
        return self.threads if self.scheduler in ("auto", "processes") else 1

    @contextmanager
    def started(self, seconds: float) -> Iterator[str]:
        """Make the scheduler current, for work of about `seconds` on one core; yield its name."""
        workers, scheduler = self.threads, self.scheduler
        if scheduler == "auto":
            scheduler = "processes" if workers > 1 and seconds > _WORTH_A_CLUSTER else "threads"
        if scheduler in (None, "threads"):
            # Given by name, the scheduler would make dask import the slow dask.distributed.
            settings = {"scheduler": scheduler and dask.threaded.get, "num_workers": self.workers}
            with dask.config.set({key: value for key, value in settings.items() if value}):
                yield scheduler or "current"
        else:
            with _local_cluster(workers) if scheduler == "processes" else _remote(str(scheduler)):
                yield str(scheduler)


def reading_seconds(bottom: xr.Dataset) -> float:
    """A rough time for one core to read a Dataset's files."""
    on_disk = sum(Path(each).stat().st_size for each in bottom.encoding["sources"])
    # A Zarr store's size does not show in its folder's.
    return float(max(on_disk, bottom.nbytes) / _BYTES_A_SECOND)


@contextmanager
def _local_cluster(workers: int) -> Iterator[None]:
    from distributed import Client, LocalCluster

    options: dict[str, Any] = {"host": "127.0.0.1", "dashboard_address": None, "memory_limit": 0}
    # A scheduler opens a port for HTTP even without its dashboard.
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    stack = ExitStack()
    try:
        with starting_processes(workers):
            cluster = LocalCluster(
                n_workers=workers, threads_per_worker=1, silence_logs=logging.CRITICAL, **options
            )
            stack.enter_context(cluster)
            stack.enter_context(Client(cluster))
        yield
    finally:
        with uninterrupted():
            stack.close()


@contextmanager
def _remote(address: str) -> Iterator[None]:
    from distributed import Client

    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"No dask scheduler answers at {address} ({error}).") from error
    with client:
        _await_workers(client, address)
        _check_same_program(client)
        yield


def _await_workers(client: Any, address: str) -> None:
    if not client.nthreads():
        _log.warning(f"The scheduler at {address} has no workers yet. Waiting for one.")
        try:
            client.wait_for_workers(1, timeout=_WORKER_WAIT_SECONDS)
        except TimeoutError:
            raise InputError(f"No worker joined {address} within an hour.") from None


def _check_same_program(client: Any) -> None:
    """A worker with other code would give other numbers, and nothing else would show it."""
    remedy = "Install the same estuary-habitat, with the same libraries, on every machine."
    try:
        theirs = client.run(program_digest)
    except (ImportError, AttributeError) as error:
        raise InputError(f"A worker cannot load the program ({error}). {remedy}") from error
    if odd := [worker for worker, each in theirs.items() if each != program_digest()]:
        raise InputError(f"The worker {odd[0]} runs another version. {remedy}")
