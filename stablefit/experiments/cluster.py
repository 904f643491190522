"""Running replicates on a Dask cluster, through joblib's backend."""

from collections.abc import Generator, Sequence

from stablefit.errors import InputError, RunError
from stablefit.experiments.workers import Done, Job, run_job

_CONNECT_SECONDS = 5


def run_on_cluster(jobs: Sequence[Job], address: str) -> Generator[Done, None, None]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask; install it with: pip install 'stablefit[cluster]'") from None
    from joblib import Parallel, delayed, parallel_config

    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError):
        raise RunError(f"no Dask scheduler answered at {address}; check the address, and that it is running") from None
    with client, parallel_config("dask", client=client):
        pool = Parallel(-1, return_as="generator_unordered", batch_size=1, pre_dispatch="all")
        yield from pool(delayed(run_job)(job) for job in jobs)
