"""joblib's Dask backend, set up for folds that all read one large X."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from functools import cache, partial
from typing import Any

import joblib

from eegwork._cache._config import Settings, set_config
from eegwork._optional import import_extra


@contextmanager
def use_cluster(client: Any, X: Any) -> Iterator[None]:
    """Run the folds of anything with ``n_jobs=-1`` on a Dask cluster, inside a ``with`` block.

    This is ``joblib.parallel_config(backend="dask", scatter=[X])``, set so that each worker gets
    the recordings once and that the death of a worker loses nothing. It needs the extra
    ``eegwork[dask]``.

    Parameters
    ----------
    client : distributed.Client
        Its workers need the same versions of eegwork and scikit-learn. They take over this
        process's settings of the cache; its folder should lie on a shared file system.
    X : Windows
        The very object that the search or `evaluate` will be given.
    """
    distributed = import_extra("distributed", "dask", "use_cluster")
    if not isinstance(client, distributed.Client):
        raise TypeError(f"use_cluster takes a distributed.Client; got {type(client).__name__}.")
    # Dask's memory manager would drop the spare copies of X, on which recovery depends.
    was_managing = client.amm.running()
    client.amm.stop()
    before = client.run(Settings.now)
    try:
        backend = _backend_class()(client=client, scatter=[X])
        client.run(set_config, **asdict(Settings.now()))
        with joblib.parallel_config(backend=backend, n_jobs=1):
            yield
    finally:
        if was_managing:
            client.amm.start()
        for worker in client.nthreads().keys() & before.keys():
            client.run(set_config, cache_dir=before[worker].cache_dir, workers=[worker])


@cache
def _backend_class() -> type:
    from joblib._dask import DaskDistributedBackend

    class FoldBackend(DaskDistributedBackend):
        # By itself the backend makes tasks of every parallel loop, whatever its n_jobs. Each
        # FeatureUnion would then send its fold's recordings around the cluster.
        def effective_n_jobs(self, n_jobs: int | None) -> int:
            return 1 if n_jobs in (None, 1) else super().effective_n_jobs(n_jobs)

        async def _to_func_args(self, func: Any) -> tuple[Any, list[Any]]:
            # The backend does not ask `get_nested_backend`: it sets itself up anew in each task.
            batch, tasks = await super()._to_func_args(func)
            return batch, [(partial(_on_this_worker, call), *rest) for call, *rest in tasks]

        def start_call(self) -> None:
            super().start_call()
            self.call_data_futures = _NeverScattered()

    return FoldBackend


def _on_this_worker(call: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
    with joblib.parallel_config(backend="sequential"):
        return call(*args, **kwargs)


class _NeverScattered(dict):
    """Keeps labels and row numbers inside their task, which the scheduler can run again.

    The backend would store each on one worker alone, with which it would be lost.
    """

    async def __getitem__(self, argument: Any) -> Any:
        return argument
