"""The released import path of `run_boards`."""

from tpcert.verification.planning.batch import BATCH_SIZE, readout_result, run_boards

__all__ = ["BATCH_SIZE", "readout_result", "run_boards"]
