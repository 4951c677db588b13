"""Runs a campaign's batches on a Dask cluster. Only this file needs the `cluster` extra."""

import pickle
import sys
import uuid
import warnings
from collections.abc import Generator, Iterable, Sequence
from concurrent.futures import CancelledError
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

from tpcert.errors import InputError, InputWarning, ToolError
from tpcert.verification.campaigns.kinds import Campaign
from tpcert.verification.campaigns.records import Record
from tpcert.verification.campaigns.running.cluster_task import Job, run_batch
from tpcert.verification.campaigns.running.pool import unfinished

CONNECT_SECONDS = 10.0
_TASKS_A_THREAD = 2  # one at work and one waiting, so that memory does not grow with the runs


def connect(address: str) -> Any:
    """A `distributed.Client`, to be used in a `with`."""
    try:
        from distributed import Client
    except ImportError:
        raise ToolError(
            f"--scheduler needs Dask. Install it: {sys.executable} -m pip install distributed"
        ) from None
    host, _, port = address.rpartition("://")[2].rpartition(":")
    if not (host and port.isdecimal() and 0 < int(port) < 2**16):
        raise InputError(f"--scheduler must be like tcp://HOST:8786, not {address!r}")
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(f"--scheduler {address}: {error}") from None
    except (OSError, RuntimeError):
        raise ToolError(
            f"no Dask scheduler answered at {address} within {CONNECT_SECONDS:g} s."
            " Start one with `dask scheduler`, or leave out --scheduler to use this machine"
        ) from None


def execute(
    campaign: Campaign, batches: Iterable[Sequence[int]], address: str
) -> Generator[list[Record], None, None]:
    """Each batch's records, as they arrive. Dask gives a lost worker's batches to another."""
    job = Job(uuid.uuid4().hex, pickle.dumps(campaign), campaign.identity(), campaign.deadline)
    with connect(address) as client:
        try:
            for batch, answer in _answers(client, job, batches):
                yield unfinished(campaign, batch, answer) if isinstance(answer, str) else answer
        except ToolError:
            raise
        except (Exception, CancelledError) as error:
            raise ToolError(
                f"the cluster at {address} failed ({type(error).__name__}: {error}). Its scheduler"
                " and workers all need tpcert. The same command resumes"
            ) from None


def _answers(
    client: Any, job: Job, batches: Iterable[Sequence[int]]
) -> Generator[tuple[Sequence[int], list[Record] | str], None, None]:
    # As a task, the scheduler can make it again. Scattered data would die with its worker.
    shared = client.submit(pickle.loads, pickle.dumps(job), key=f"campaign-{job.name}")
    waiting, running, finished = iter(batches), dict[Any, Sequence[int]](), SimpleQueue[Any]()
    warned = False
    while True:
        threads = sum(client.nthreads().values())
        if not threads and not warned:
            warned = True
            warnings.warn("the cluster has no workers; waiting for one", InputWarning, stacklevel=1)
        for batch in islice(waiting, max(0, _TASKS_A_THREAD * max(threads, 1) - len(running))):
            future = client.submit(run_batch, shared, tuple(batch), pure=False)
            running[future] = batch
            future.add_done_callback(finished.put)
        if not running:
            return
        try:
            future = finished.get(timeout=1.0)
        except Empty:
            continue
        yield running.pop(future), future.result()
