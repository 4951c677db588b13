"""Runs a campaign's batches on this machine's cores.

The standard library's pools give up when a worker dies, and cannot end one that hangs.
"""

import contextlib
import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Generator, Iterable, Sequence
from dataclasses import replace
from multiprocessing.connection import Pipe, wait

from tpcert.errors import ToolError
from tpcert.verification.campaigns.kinds import Campaign
from tpcert.verification.campaigns.records import Record

_WORKER = "tpcert.verification.campaigns.running.pool_worker"


def core_count() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def execute(
    campaign: Campaign, batches: Iterable[Sequence[int]], jobs: int
) -> Generator[list[Record], None, None]:
    """Each batch's records, as they arrive. Closing the generator ends every process."""
    waiting, payload = iter(batches), pickle.dumps(campaign)
    workers: list[Worker] = []
    try:
        while True:
            while sum(bool(w.batch) for w in workers) < jobs and (batch := next(waiting, None)):
                if not (idle := next((w for w in workers if not w.batch), None)):
                    workers.append(idle := Worker(payload))
                idle.give(batch, campaign.deadline)
            if not (busy := [worker for worker in workers if worker.batch]):
                return
            ready = wait([worker.connection for worker in busy], timeout=1.0)
            for worker in busy:
                if worker.connection in ready:
                    answer = worker.take()
                elif time.monotonic() > worker.due:
                    answer = _overdue(campaign.deadline)
                else:
                    continue
                batch, worker.batch = worker.batch, ()
                if isinstance(answer, str):
                    worker.end()
                    workers.remove(worker)
                    answer = unfinished(campaign, batch, answer)
                yield answer
    finally:
        for worker in workers:
            worker.end()


def unfinished(campaign: Campaign, batch: Sequence[int], reason: str) -> list[Record]:
    return [replace(campaign.blank(index), reason=reason) for index in batch]


def _overdue(seconds: float) -> str:
    return f"The worker gave no answer in {seconds:g} s."


class Worker:
    """It leads a process group, so Ctrl-C reaches no simulator and one signal ends them all."""

    def __init__(self, payload: bytes) -> None:
        self.batch: Sequence[int] = ()
        self.due = 0.0
        self.connection, theirs = Pipe()
        self._payload: bytes | None = payload
        self._scratch = tempfile.mkdtemp(prefix="tpcert-")
        environment = {
            **os.environ,
            "PYTHONPATH": os.pathsep.join(sys.path),
            "TMPDIR": self._scratch,
            "OPENBLAS_NUM_THREADS": "1",
        }
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", _WORKER, str(theirs.fileno()), self._scratch],
                env=environment,
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                start_new_session=True,
            )

    def give(self, batch: Sequence[int], seconds: float) -> None:
        self.batch, self.due = batch, time.monotonic() + seconds
        with contextlib.suppress(OSError):  # a dead worker shows when its answer is read
            self.connection.send((self._payload, batch))
        self._payload = None

    def take(self) -> list[Record] | str:
        """The records, or why there are none."""
        try:
            answer: list[Record] | str | ToolError = self.connection.recv()
        except (EOFError, OSError):
            self.end()
            return f"The worker died with exit status {self._process.returncode}."
        if isinstance(answer, ToolError):
            raise answer
        return answer

    def answer(self, batch: Sequence[int], seconds: float) -> list[Record] | str:
        """Give a batch, and wait for it."""
        self.give(batch, seconds)
        # In short waits, since a deadline can be longer than the system's longest.
        while not self.connection.poll(1.0):
            if time.monotonic() > self.due:
                return _overdue(seconds)
        return self.take()

    def end(self) -> None:
        if self._process.returncode is None:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
            self._process.communicate()
        self.connection.close()
        shutil.rmtree(self._scratch, ignore_errors=True)
