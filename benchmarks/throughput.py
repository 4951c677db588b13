"""Noisy boards a second: both engines' campaigns, and plain loops over the same boards.

The plain loops draw a board and simulate it, on one core. A campaign also starts its workers, and
checks, scores and stores each board. Exits with 1 if a ratio of wall times misses its target, which
means nothing unless the machine is idle.
"""

import argparse
import contextlib
import logging
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from _measuring import Cost, measured, print_header, print_row

from tpcert.cells.spice import transient_line
from tpcert.problems.families import FAMILIES, authors_problem
from tpcert.topologies.readout import readout_nets
from tpcert.verification.campaigns.kinds import ManyBoards
from tpcert.verification.campaigns.running.runner import Execution, complete
from tpcert.verification.campaigns.store import open_store
from tpcert.verification.options import make_options
from tpcert.verification.planning.decks import standalone_deck
from tpcert.verification.planning.plan import Plan, make_plan
from tpcert.verification.planning.solving import board_for
from tpcert.verification.simulation import ngspice
from tpcert.verification.simulation.pyspice import library_path, to_pyspice

OVER_PLAIN_LOOP_A_CORE, FAST_OVER_NGSPICE = 0.9, 100
FAST_BOARDS_EACH = 125  # for each board of the other rows, so that all take about as long


def plain_loop(plan: Plan, seeds: range, folder: Path) -> None:
    design, path = plan.main.design, folder / "board.cir"
    for seed in seeds:
        board = board_for(design, seed, plan.options)
        path.write_text(standalone_deck(plan.reduction, design, board), encoding="ascii")
        run = subprocess.run([ngspice.program(), "-n", "-b", path], capture_output=True, text=True)
        if "verdict:" not in run.stdout:
            sys.exit(f"ngspice gave no verdict for board {seed}")


def pyspice_loop(plan: Plan, boards: int) -> None:
    os.environ["NGSPICE_LIBRARY_PATH"] = library_path()
    from PySpice.Spice.NgSpice.Shared import NgSpiceCommandError, NgSpiceShared

    logging.disable()
    spice, design = NgSpiceShared.new_instance(), plan.main.design
    spice.exec_command("set num_threads=1")
    run, saves = design.transient(), [f".save v({net})" for net in readout_nets(design)]
    for seed in range(boards):
        circuit = to_pyspice(design.netlist, board_for(design, seed, plan.options), run.sources)
        spice.load_circuit("\n".join([str(circuit), *saves, transient_line(run), ".end"]))
        with contextlib.suppress(NgSpiceCommandError):  # raised for any remark of ngspice's
            spice.run()
        if float(spice.plot(None, spice.last_plot)["time"].to_waveform()[-1]) < 0.999 * run.stop:
            sys.exit(f"PySpice did not finish board {seed}")
        spice.destroy()
        spice.remove_circuit()


def campaign_cost(campaign: ManyBoards, boards: int, jobs: int, folder: Path) -> Cost:
    campaign.check_simulator()
    with open_store(folder, campaign.identity()) as store:
        with measured() as cost:
            complete(campaign, store, range(boards), Execution(jobs, progress=False))
        if failed := [record for record in store.records(boards) if record.raw_verdict is None]:
            sys.exit(f"{len(failed)} boards did not finish: {failed[0].reason}")
    return cost


def compare(family: str, plan: Plan, boards: int, jobs: int, folder: Path) -> bool:
    campaign, many = ManyBoards.of(plan, seed=0), FAST_BOARDS_EACH * boards
    # A shared machine's speed drifts, so half of the loop runs on each side of the campaign.
    with measured() as before:
        plain_loop(plan, range(boards // 2), folder)
    slow = campaign_cost(campaign, boards, jobs, folder / "ngspice")
    with measured() as after:
        plain_loop(plan, range(boards // 2, boards), folder)
    plain = Cost(before.wall + after.wall, before.cpu + after.cpu)
    with measured() as shared_library:
        pyspice_loop(plan, boards)
    fast = campaign_cost(campaign.in_engine("fast"), many, jobs, folder / "fast")
    for name, count, cost in (
        ("loop of `ngspice -b`", boards, plain),
        ("PySpice loop", boards, shared_library),
        ("ngspice campaign", boards, slow),
        ("fast campaign", many, fast),
    ):
        rate, cpu = count / cost.wall, 1e3 * cost.cpu / count
        ratio = rate * plain.wall / boards
        print_row(family.upper(), name, count, f"{cpu:.1f}", f"{rate:.2f}", f"{ratio:.2f}")
    return (
        plain.wall / slow.wall >= OVER_PLAIN_LOOP_A_CORE * jobs
        and FAST_BOARDS_EACH * slow.wall / fast.wall >= FAST_OVER_NGSPICE
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--boards", type=int, default=80)
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=FAMILIES)
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    if min(arguments.boards, arguments.jobs) < 1:
        parser.error("give at least one board and one job")
    print_header("Problem", "Way", "Boards", "CPU ms a board", "Boards a second", "Times the loop")
    met = True
    for family in arguments.families:
        plan = make_plan(authors_problem(family, 0), make_options())
        with tempfile.TemporaryDirectory() as folder:
            met &= compare(family, plan, arguments.boards, arguments.jobs, Path(folder))
    print(
        f"\nngspice campaign at {OVER_PLAIN_LOOP_A_CORE * arguments.jobs:g} times the loop, and the"
        f" fast one at {FAST_OVER_NGSPICE} times that: {'met' if met else 'MISSED'}"
    )
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
