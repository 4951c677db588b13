"""What `tpcert design` saves, whether new boards agree with its certificates, and what it takes.

By default one small search is made, with a low yield. With --full: the paper's LP, QP and NLP and
the buck converter at Tp = 10 ms, 2e-2 and 99 %, each free and with `path` pinned, and a tolerance
of 2e-4. Every figure is simulated, and prices are assumed.
"""

import argparse
import json
import re
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import psutil
from _measuring import Cost, measured, print_header, print_row, written

from tpcert.problems.families import FAMILIES, authors_problem

TOPOLOGIES = ("any", "path")
EXAMPLES = Path(__file__).parents[1] / "examples"
MOST_SHARE, MOST_SHARE_PINNED = 0.60, 0.85
MOST_SECONDS, MOST_MEGABYTES = 600, 2000
FINE = 2e-4


@dataclass
class Ran:
    figures: dict
    cost: Cost
    megabytes: float  # the peak of all its processes together


def run(*words):
    command, peak = [sys.executable, "-m", "tpcert", *map(str, words), "--json"], 0.0
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as log, measured() as cost:
        with psutil.Popen(command, stdout=output, stderr=log) as process:
            while process.poll() is None:
                peak = max(peak, resident(process))
                time.sleep(0.5)
        for file in (output, log):
            file.seek(0)
        if process.returncode not in (0, 1) or not (printed := output.read()):
            sys.exit(f"{subprocess.list2cmdline(command)} failed:\n{log.read().decode()[-2000:]}")
    return Ran(json.loads(printed), cost, peak / 1e6)


def resident(process):
    try:
        return sum(one.memory_info().rss for one in (process, *process.children(recursive=True)))
    except psutil.Error:  # one has just ended
        return 0


def described(figures):
    chosen = figures["choices"]
    grades = ", ".join(f"{r['count']} at {100 * r['tolerance']:g} %" for r in chosen["resistors"])
    chips = ", ".join(filter(None, (chosen["topology"], chosen["opamp"], chosen["multiplier"])))
    return f"{chips}; {grades}"


def designed(name, file, pins, tol, share, given, folder):
    """Prints a row. Returns the search, and whether it and the new boards are within bounds."""
    out, asked = folder / re.sub(r"\W", "-", name), ["--tol", tol, "--yield", share]
    asked += ["--jobs", given.jobs]
    confirm = ["--no-confirm"] * (not given.confirm)
    search = run("design", file, *asked, *pins, *confirm, "--seed", given.seed, "--out", out)
    found, new = search.figures, "-"
    sound = search.cost.wall < MOST_SECONDS and search.megabytes < MOST_MEGABYTES
    if found["outcome"] != "fail":
        again = ["--design", out / "design.json", "--engine", "fast", "--runs", given.boards]
        again += ["--seed", given.seed + 1, "--out", out / "again"]
        boards = run("montecarlo", file, *asked, *again).figures
        new = f"{100 * boards['yield']:.1f} % of {boards['runs']}"
        sound &= boards["outcome"] != "fail"
    print_row(
        name,
        described(found),
        f"${found['cost']:.2f}",
        f"${found['baseline_cost']:.2f}",
        f"{100 * found['cost'] / found['baseline_cost']:.1f} %",
        f"{found['outcome']} ({len(found['looks']) if 'looks' in found else 0})",
        new,
        f"{search.cost.wall:.0f} ({search.cost.cpu:.0f})",
        f"{search.megabytes:.0f}",
    )
    return found, sound


def full(given, folder):
    files = {name: written(authors_problem(name, given.seed), folder) for name in FAMILIES}
    files["buck"] = EXAMPLES / "control" / "buck.toml"
    held, said = True, None
    for name in given.only:
        if name == "fine":
            found, sound = designed("lp at 2e-4", files["lp"], [], FINE, 0.99, given, folder)
            said = found["verdict"]
            held &= sound and (found["outcome"] != "fail" or "The limit is" in said)
            continue
        searches = {
            "any": (name, [], MOST_SHARE),
            "path": (f"{name} on path", ["--topology", "path"], MOST_SHARE_PINNED),
        }
        for label, pins, most in map(searches.get, given.topologies):
            found, sound = designed(label, files[name], pins, 2e-2, 0.99, given, folder)
            is_cheap = found["cost"] <= most * found["baseline_cost"]
            held &= sound and is_cheap and found["outcome"] != "fail"
    if said:
        print(f"\nAt {FINE:g}: {said}")
    return held


def main():
    cases = [*FAMILIES, "buck", "fine"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true")
    parser.add_argument("--only", nargs="+", choices=cases, default=cases, help="with --full")
    parser.add_argument("--topologies", nargs="+", choices=TOPOLOGIES, default=TOPOLOGIES)
    parser.add_argument("--no-confirm", dest="confirm", action="store_false")
    parser.add_argument("--boards", type=int, help="new ones (default 1000 with --full, else 64)")
    parser.add_argument("--seed", type=int, default=1, help="of the problems and the boards")
    parser.add_argument("--jobs", type=int, default=2)
    given = parser.parse_args()
    given.boards = given.boards or (1000 if given.full else 64)
    print_header(
        "Problem", "Chosen", "Cost", "Baseline", "Share", "Outcome (confirmations)",
        "Yield of new boards", "Seconds (CPU)", "MB",
    )  # fmt: skip
    with tempfile.TemporaryDirectory() as name:
        if given.full:
            held = full(given, Path(name))
        else:
            file = EXAMPLES / "qp.toml"
            found, held = designed("examples/qp.toml", file, [], 2e-2, 0.7, given, Path(name))
            held &= found["outcome"] != "fail"
    print(f"\nAll within their bounds: {held}.")
    return 0 if held else 1


if __name__ == "__main__":
    sys.exit(main())
