"""scripts/setup.sh on pretended machines, whose tools only record how they were called."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
BASH = shutil.which("bash")
# As a package manager would, this provides the program and the library.
INSTALLS = 'cp "$BIN/idle" "$BIN/ngspice"; cp "$BIN/idle" "$BIN/library"'
PYTHON = """
if [[ $2 == venv ]]; then mkdir -p "$3/bin"; cp "$0" "$3/bin/python"; fi
if [[ $3 == install ]]; then cp "$BIN/idle" .venv/bin/tpcert; fi"""

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Homebrew's library would be seen")


class Machine:
    """Has Python, but neither ngspice nor a package manager."""

    def __init__(self, folder):
        self.folder, self.bin = folder, folder / "bin"
        self.bin.mkdir()
        shutil.copytree(ROOT / "scripts", folder / "scripts")
        (folder / "pyproject.toml").write_text("first")
        for name in ("dirname", "cmp", "cp", "mkdir"):
            (self.bin / name).symlink_to(shutil.which(name))
        self.add("idle")
        self.add("id", "echo 0")
        self.add("python3", PYTHON)
        self.add("ldconfig", '[[ ! -e $BIN/library ]] || echo "libngspice.so.0"')

    def add(self, name, body=""):
        (self.bin / name).write_text(f'#!{BASH}\necho "ran ${{0##*/}} $*" >>"$LOG"\n{body}\n')
        (self.bin / name).chmod(0o755)

    def set_up(self, purpose="demo", **variables):
        """The exit status, and what was said and run, in order."""
        log = self.folder / "log"
        log.write_text("")
        env = {"PATH": str(self.bin), "BIN": str(self.bin), "LOG": str(log), **variables}
        with log.open("a") as out:
            command = [BASH, self.folder / "scripts" / "setup.sh", purpose]
            status = subprocess.call(
                command, env=env, stdin=subprocess.DEVNULL, stdout=out, stderr=out
            )
        return status, log.read_text()


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)


@pytest.mark.parametrize(
    ("manager", "command"),
    [
        ("apt-get", "apt-get install -y --no-install-recommends ngspice libngspice0"),
        ("dnf", "dnf install -y --setopt=install_weak_deps=False ngspice libngspice"),
        ("pacman", "pacman -S --needed --noconfirm ngspice"),
        ("brew", "brew install ngspice libngspice"),
    ],
)
def test_it_says_what_it_will_install_and_then_does(machine, manager, command):
    machine.add(manager, INSTALLS)
    status, log = machine.set_up()
    assert status == 0
    said, _, done = log.partition(f"ran {manager}")
    assert "Missing from this system: ngspice libngspice" in said
    assert command in said and "Will install tpcert[pyspice]" in said
    assert f"ran {command}\n" in log
    assert "--editable .[pyspice]" in done


def test_it_installs_again_only_when_the_project_changes(machine):
    machine.add("apt-get", INSTALLS)
    machine.set_up()
    status, log = machine.set_up()
    assert status == 0 and "install" not in log
    (machine.folder / "pyproject.toml").write_text("second")
    assert "--editable" in machine.set_up()[1]


@pytest.mark.parametrize("sudo", [None, "exit 1"], ids=["no sudo", "sudo wants a password"])
def test_without_root_it_prints_the_command_and_stops(machine, sudo):
    machine.add("apt-get", INSTALLS)
    machine.add("id", "echo 1000")
    if sudo:
        machine.add("sudo", sudo)
    status, log = machine.set_up()
    assert status == 3
    assert log.endswith("sudo apt-get install -y --no-install-recommends ngspice libngspice0\n")
    assert "ran apt-get" not in log and "ran sudo apt-get" not in log and "--editable" not in log


def test_it_uses_a_sudo_that_needs_no_password(machine):
    machine.add("apt-get", INSTALLS)
    machine.add("id", "echo 1000")
    machine.add("sudo", '[[ $1 == -n ]] || "$@"')
    status, log = machine.set_up()
    assert status == 0 and "ran sudo apt-get install" in log


@pytest.mark.parametrize(
    ("tools", "message"),
    [
        ({}, "No package manager here offers that. Install ngspice libngspice"),
        ({"dnf": "exit 1"}, "The installation failed"),
        ({"dnf": ""}, "Still missing: ngspice libngspice"),
        ({"dnf": INSTALLS, "python3": "exit 1"}, "Install Python 3.11 or later"),
        ({"dnf": INSTALLS, "python3": f"{PYTHON}\n[[ $3 != install ]]"}, "pip failed"),
    ],
)
def test_it_stops_with_the_reason(machine, tools, message):
    for name, body in tools.items():
        machine.add(name, body)
    status, log = machine.set_up()
    assert status == 3 and message in log


def test_kicad_is_installed_only_under_ci(machine):
    machine.add("apt-get", INSTALLS)
    for name in ("make", "git"):
        machine.add(name)
    status, log = machine.set_up("test")
    assert status == 0 and "--editable .[dev]" in log
    assert "Optional, and not installed" in log
    status, log = machine.set_up("test", CI="true")
    assert re.search(r"ran apt-get install -y --no-install-recommends kicad\s", log)
    assert status == 3 and "Still missing: kicad" in log


@pytest.mark.parametrize("program", ["eeschema", "kicad-cli"])
def test_kiauto_and_its_display_come_only_with_a_kicad_that_has_no_command_line(machine, program):
    # The libraries are looked for outside the pretended machine.
    table = machine.folder / "scripts" / "system-packages.txt"
    rows = table.read_text().splitlines(keepends=True)
    table.write_text("".join(row for row in rows if not row.startswith("kicad-")))
    provides = {"kicad": f"kicad eeschema {program}", "xvfb": "Xvfb xdotool"}
    copies = (
        f'if [[ $* == *{package}* ]]; then for n in {names}; do cp "$BIN/idle" "$BIN/$n"; done; fi'
        for package, names in provides.items()
    )
    machine.add("apt-get", "\n".join([INSTALLS, *copies]))
    for name in ("make", "git"):
        machine.add(name)
    status, log = machine.set_up("test", CI="true")
    old = program == "eeschema"
    assert status == 0
    assert ("ran apt-get install -y --no-install-recommends xvfb xdotool\n" in log) == old
    assert f"--editable .[{'dev,kicad6' if old else 'dev'}]\n" in log
    for purpose in ("test", "demo"):
        status, log = machine.set_up(purpose, CI="true")
        assert status == 0 and "install" not in log
