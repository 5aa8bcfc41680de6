"""Running tasks in this process, on this machine's cores, or on a Dask cluster."""

import gc
import os
import pickle
import queue
import signal
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, as_completed
from contextlib import closing
from dataclasses import dataclass
from typing import Any, TypeVar

from pension_alm.base.errors import InputError, SolveError, WorkerLostError
from pension_alm.base.progress import Progress, silent

Task = TypeVar("Task")
Result = TypeVar("Result")

MAX_WORKERS = 1024
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "RAYON_NUM_THREADS"), "1"
)
# glibc would hand each solve's arrays back to the system, and fault them in again for the next.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**28)}
_CONNECT_SECONDS = 10
_WORKER_WAIT_SECONDS = 60
_RESTART_SECONDS = 20  # for a cluster to replace the last worker that it lost


@dataclass(frozen=True)
class Workers:
    """Where tasks run: `count` local processes (None for all cores), or a Dask scheduler.

    A function and its tasks must pickle, and must not need our disk.
    """

    count: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.count is not None and not 1 <= self.count <= MAX_WORKERS:
            raise InputError(f"--workers must be from 1 to {MAX_WORKERS}, not {self.count}.")
        if self.count is not None and self.scheduler is not None:
            raise InputError("Give --workers or --scheduler, not both: a cluster has its own.")

    def check(self) -> None:
        """Refuse a scheduler that does not answer, before anything is written."""
        if self.scheduler is not None:
            _connect(self.scheduler).close()

    def map(
        self,
        function: Callable[[Task], Result],
        tasks: Sequence[Task],
        step: str = "Solving",
        progress: Progress = silent,
    ) -> list[Result]:
        """The results, in the order of the tasks."""
        results: dict[int, Result] = {}
        progress(step, 0, len(tasks))
        with closing(self.as_finished(function, tasks)) as finished:
            for position, result in finished:
                results[position] = result
                progress(step, len(results), len(tasks))
        return [results[position] for position in range(len(tasks))]

    def as_finished(
        self, function: Callable[[Task], Result], tasks: Sequence[Task]
    ) -> Generator[tuple[int, Result], None, None]:
        """Each task's position and result, as it finishes. Closing this stops the rest."""
        import loky

        count = min(self.count or loky.cpu_count(), len(tasks))
        if self.scheduler is not None and tasks:
            yield from _on_cluster(function, tasks, self.scheduler)
        elif count > 1:
            yield from _in_pool(function, tasks, count)
        else:
            from threadpoolctl import threadpool_limits

            with threadpool_limits(1):
                yield from enumerate(map(function, tasks))


def _in_pool(
    function: Callable[[Task], Result], tasks: Sequence[Task], count: int
) -> Generator[tuple[int, Result], None, None]:
    import loky

    # loky replaces a worker that has grown, as one does on larger and larger trees. No task is
    # lost, and its warning of a leak would mislead.
    warnings.filterwarnings("ignore", "A worker was restarted while some jobs", UserWarning)
    pool = loky.ProcessPoolExecutor(
        count, initializer=_start_worker, initargs=(os.getpid(),), env=_ONE_THREAD | _KEEP_MEMORY
    )
    futures = {}
    try:
        futures = {pool.submit(function, task): position for position, task in enumerate(tasks)}
        for future in as_completed(futures):
            yield futures.pop(future), future.result()
    except BrokenExecutor as error:
        raise WorkerLostError(
            "A worker process died, perhaps for lack of memory. Try fewer --workers."
        ) from error
    finally:
        pool.shutdown(kill_workers=bool(futures))


def _start_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it, however it ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(10_000)  # A solve makes thousands of objects that end with it.

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.getppid() == parent:  # On Windows a launcher may stand between the two.
        threading.Thread(target=watch, daemon=True).start()


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            "--scheduler needs Dask. Install pension-alm with its extra: pip install '.[cluster]'"
        ) from error
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from error


def _on_cluster(
    function: Callable[[Task], Result], tasks: Sequence[Task], address: str
) -> Generator[tuple[int, Result], None, None]:
    with _connect(address) as client:
        import cloudpickle
        import distributed

        try:
            client.wait_for_workers(1, timeout=_WORKER_WAIT_SECONDS)
        except TimeoutError as error:
            raise InputError(f"The scheduler at {address} has no workers. Start one.") from error
        futures = {
            client.submit(_on_one_thread, cloudpickle.dumps((function, task)), pure=False): position
            for position, task in enumerate(tasks)
        }
        try:
            for future in _finished_futures(client, list(futures), address):
                yield futures.pop(future), future.result()
                future.release()
        except distributed.KilledWorker as error:
            raise WorkerLostError(
                f"Every worker at {address} that took one of the tasks died, perhaps for lack of "
                "memory."
            ) from error
        except (distributed.client.FutureCancelledError, OSError) as error:
            raise SolveError(f"The cluster at {address} could not finish: {error}") from error


def _finished_futures(client: Any, futures: list[Any], address: str) -> Iterator[Any]:
    """The futures as they finish. Dask itself would wait for ever once no worker is left."""
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    for future in futures:
        future.add_done_callback(finished.put)
    left, last_alive = len(futures), time.monotonic()
    while left:
        try:
            future = finished.get(timeout=_RESTART_SECONDS / 10)
        except queue.Empty:
            if client.nthreads():
                last_alive = time.monotonic()
            elif time.monotonic() > last_alive + _RESTART_SECONDS:
                raise SolveError(
                    f"The cluster at {address} has lost all its workers, with {left:,} of "
                    f"{len(futures):,} tasks left. Start workers, and run the command again."
                ) from None
        else:
            yield future
            left, last_alive = left - 1, time.monotonic()


def _on_one_thread(packed: bytes) -> Any:
    """Run a task that came as bytes, as Dask would search any container for its own keys."""
    from threadpoolctl import threadpool_limits

    function, task = pickle.loads(packed)
    threadpool_limits(1)
    return function(task)
