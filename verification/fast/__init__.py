"""The fast engine: a compiled transient simulator. Numba is imported only when it runs."""

from collections.abc import Sequence

from tpcert.cells.board import Board
from tpcert.cells.netlist import Netlist
from tpcert.cells.spice import Transient
from tpcert.verification.simulation.tolerances import Boards
from tpcert.verification.simulation.waveforms import SimulationFailed, Waveforms


def simulate(
    netlist: Netlist, board: Board, run: Transient, nets: Sequence[str], time_limit: float
) -> Waveforms:
    from tpcert.verification.fast.simulator import Simulator

    (result,) = Simulator(netlist, run, nets).run(Boards.of(netlist, board), time_limit)
    if isinstance(result, SimulationFailed):
        raise result
    return result
