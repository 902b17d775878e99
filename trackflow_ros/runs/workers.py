"""Where parallel work runs: in local processes, or on a Dask cluster."""

from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager

import joblib

from trackflow_ros.base.errors import InputError

_CONNECT_WITHIN = 10  # s


@contextmanager
def workers(jobs: int | None = None, cluster: str | None = None) -> Iterator[int]:
    """Have `joblib.Parallel` use `jobs` processes, or the cluster at an address; gives how many.

    Without `jobs`, every core or every worker of the cluster is used.
    """
    if cluster is None:
        jobs = jobs or joblib.cpu_count()
        try:
            with joblib.parallel_backend("loky", n_jobs=jobs, inner_max_num_threads=1):
                yield jobs
        except BrokenExecutor:
            raise InputError(
                "a worker process was killed, most likely for want of memory; try fewer --jobs"
            ) from None
        return
    if tuple(map(int, joblib.__version__.split(".")[:2])) < (1, 4):
        raise InputError(f"joblib {joblib.__version__} is too old for Dask: pip install -U joblib")
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--dask needs Dask: pip install 'dask[distributed]'") from None
    try:
        client = Client(cluster, timeout=_CONNECT_WITHIN)
    except (OSError, ValueError):
        raise InputError(
            f"no Dask scheduler answers at {cluster}; use the address `dask scheduler` printed"
        ) from None
    with client:
        threads = sum(client.nthreads().values())
        if not threads:
            raise InputError(f"the cluster has no workers; start one with `dask worker {cluster}`")
        # With one job joblib would stay on this machine.
        with joblib.parallel_backend("dask", n_jobs=max(2, jobs or threads)):
            yield jobs or threads
