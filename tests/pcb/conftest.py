import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pytest
from helpers import EXAMPLES

from tpcert.pcb import kicad_tool
from tpcert.pcb.project import project_files
from tpcert.problems.readers import read_problem
from tpcert.topologies.design import Design
from tpcert.verification.options import make_options
from tpcert.verification.planning.plan import chosen_design

# Between them these have every kind of cell and both kinds of variable.
PROBLEMS = {"lp": EXAMPLES / "lp.toml", "qp": EXAMPLES / "qp.toml"}
PROBLEMS["nlp"] = Path(__file__).with_name("every_cell.toml")


@dataclass(frozen=True)
class Project:
    problem: Path
    design: Design
    files: dict[str, str]

    def write(self, folder):
        for name, text in self.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text, encoding="utf-8")
        return folder


@cache
def _project(family, **options):
    path = PROBLEMS.get(family, family)
    reduction, design = chosen_design(read_problem(path), make_options(**options), ranging=False)
    return Project(path, design, project_files(reduction, design))


@pytest.fixture
def drawn():
    """The project for a family's problem, or for a file, without a simulation."""
    return _project


@pytest.fixture
def opamp_set(tmp_path):
    """The file of a part set whose op-amp tpcert does not know."""

    def write(pinout, package, part="OPA192"):
        path = tmp_path / "mine.toml"
        path.write_text(
            f"[opamp]\npart = '{part}'\npackage = '{package}'\npinout = '{pinout}'\n"
            "order_code = 'ORDER-1'\nmaker = 'Maker'\n"
        )
        return str(path)

    return write


def _absent(reason):
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture
def real_kicad():
    if reason := kicad_tool.missing():
        _absent(reason)


@pytest.fixture
def stock():
    """The folder of KiCad's own libraries."""
    folder = Path(os.environ.get("TPCERT_KICAD_SHARE", "/usr/share/kicad"))
    for needed in ("symbols/Device.kicad_sym", "footprints/Resistor_SMD.pretty"):
        if not (folder / needed).exists():
            _absent(f"no {needed} in {folder}; set TPCERT_KICAD_SHARE")
    return folder
