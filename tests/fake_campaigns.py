"""Campaigns that need no simulator, in a module that a worker process can import."""

import os
import signal
import time
from dataclasses import dataclass

from tpcert.errors import ToolError
from tpcert.verification.campaigns.records import Record


def good_record(index, **changes):
    fields = {
        "seed": index,
        "engine": "ngspice",
        "truth": "optimal",
        "status": "optimal",
        "raw_verdict": "optimum",
        "verdict_held": True,
        "error": 1e-3,
        "settle_time": 7e-3,
        "power": 2.0,
    }
    return Record(index=index, **fields | changes)


@dataclass(frozen=True)
class Troubled:
    """Each named run goes wrong in its own way."""

    dies: int = -1
    hangs: int = -1
    raises: int = -1
    loses_tool: int = -1
    batch_size: int = 1
    deadline: float = 600.0

    def identity(self):
        return {"command": "fake"}

    def blank(self, index):
        return Record(index=index, seed=index, engine="ngspice", truth="optimal")

    def simulate(self, indices):
        if self.dies in indices:
            os.kill(os.getpid(), signal.SIGKILL)
        if self.hangs in indices:
            time.sleep(3600)
        if self.raises in indices:
            raise ZeroDivisionError("planted")
        if self.loses_tool in indices:
            raise ToolError("the simulator has gone")
        return [good_record(index) for index in indices]


class Mismatched(Troubled):
    """No two processes have the same tools."""

    def identity(self):
        return {"tools": os.getpid()}
