"""The released import path of `run_boards`."""

from tpcert.verification.planning.batch import BATCH_SIZE, run_boards
from tpcert.verification.planning.solving import board_result as readout_result

__all__ = ["BATCH_SIZE", "readout_result", "run_boards"]
