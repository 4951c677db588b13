"""What a Dask worker's thread does with a batch.

It hands the batch to a process of the local pool's kind. So a run that crashes or hangs gets the
same record as it would locally, and threads do not share an interpreter.
"""

import pickle
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from tpcert.errors import ToolError
from tpcert.verification.campaigns.records import Record
from tpcert.verification.campaigns.running.pool import Worker

_IDLE_SECONDS = 10.0  # a client that is killed cannot say that its campaign is over


@dataclass(frozen=True)
class Job:
    name: str
    campaign: bytes  # pickled
    identity: Mapping[str, Any]
    deadline: float


_lock = threading.Lock()
_idle: dict[Worker, tuple[str, threading.Timer]] = {}


def run_batch(job: Job, batch: Sequence[int]) -> list[Record] | str:
    """The records, or why there are none."""
    worker = _idle_worker(job.name) or _new_worker(job)
    answer: list[Record] | str = ""
    try:
        answer = worker.answer(batch, job.deadline)
        return answer
    finally:
        if isinstance(answer, str):
            worker.end()
        else:
            _keep(worker, job.name)


def _new_worker(job: Job) -> Worker:
    here = pickle.loads(job.campaign).identity()
    for key, wanted in job.identity.items():
        if here.get(key) != wanted:
            raise ToolError(
                f"a worker of the cluster would give other results: its {key} is {here.get(key)},"
                f" not {wanted}. Install the same versions on every machine"
            )
    return Worker(job.campaign)


def _idle_worker(name: str) -> Worker | None:
    with _lock:
        worker = next((worker for worker, (its, _) in _idle.items() if its == name), None)
        if worker:
            _idle.pop(worker)[1].cancel()
        return worker


def _keep(worker: Worker, name: str) -> None:
    def retire() -> None:
        with _lock:
            if _idle.get(worker) == (name, timer):
                del _idle[worker]
                worker.end()

    timer = threading.Timer(_IDLE_SECONDS, retire)
    timer.daemon = True
    with _lock:
        _idle[worker] = name, timer
    timer.start()
