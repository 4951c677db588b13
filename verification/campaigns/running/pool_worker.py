"""The program that each worker of the local pool runs."""

import os
import pickle
import shutil
import signal
import sys
import threading
import traceback
from multiprocessing.connection import Connection

from tpcert.errors import ToolError


def main(descriptor: str, scratch: str) -> None:
    threading.Thread(target=_end_with_parent, args=(scratch,), daemon=True).start()
    connection = Connection(int(descriptor))
    try:
        payload, batch = connection.recv()
        campaign = pickle.loads(payload)
        while True:
            try:
                answer = campaign.simulate(batch)
            except ToolError as error:
                answer = error
            except Exception as error:
                traceback.print_exc()
                answer = f"The run raised {type(error).__name__}: {error}."
            connection.send(answer)
            _, batch = connection.recv()
    except (EOFError, OSError):
        _end_with_parent(scratch)


def _end_with_parent(scratch: str) -> None:
    """Standard input is a pipe that only the parent holds, so it closes however the parent ends."""
    os.read(0, 1)
    shutil.rmtree(scratch, ignore_errors=True)
    os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    main(*sys.argv[1:])
