"""Model files as people save them, and a clear message for those that cannot be used."""

import codecs
import json

import pytest
from helpers import STAND_INS

from tpcert.cells.components import Kind
from tpcert.cells.user_models.mapping import read_models
from tpcert.errors import InputError
from tpcert.verification.simulation.model_bench import check_models

LIBRARY = (STAND_INS / "pspice.lib").read_text()
PINS = ["plus", "minus", "v+", "v-", "out"]


def mapped(folder, text=LIBRARY, top="", **table):
    table = {"file": "amp.lib", "name": "opamp", "pins": PINS} | table
    (folder / "amp.lib").write_bytes(text if isinstance(text, bytes) else text.encode())
    lines = (f"{key} = {json.dumps(value)}" for key, value in table.items() if value is not None)
    (folder / "models.toml").write_text("\n".join([top, "[opamp]", *lines]))
    return read_models(folder / "models.toml")


def text_of(models):
    return models.by_kind[Kind.OPAMP].text


def inside(line):
    return LIBRARY.replace(".ENDS OPAMP", f"{line}\n.ENDS OPAMP")


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return text_of(mapped(tmp_path_factory.mktemp("clean")))


SAVED = {
    "crlf": LIBRARY.replace("\n", "\r\n"),
    "cr": LIBRARY.replace("\n", "\r"),
    "bom": codecs.BOM_UTF8 + LIBRARY[LIBRARY.index(".PARAM") :].encode(),
    "utf-16": LIBRARY.encode("utf-16"),
    "latin-1": ("* © 25 °C\n" + LIBRARY).encode("latin-1"),
    "ctrl-z": LIBRARY + "\x1a\r\n.SUBCKT OPAMP 1\n.ENDS\n",
    "tabs": LIBRARY.replace(" ", "\t "),
    "comment in a continued line": LIBRARY.replace("\n+", "\n* note\n\n  +"),
    "test circuit": "Title\nV1 vcc 0 5\n.temp 80\n.tran 1 2\n" + LIBRARY + ".END\n",
    "twice": LIBRARY + LIBRARY,
    "control": ".control\nshell touch ran\n.endc\n" + LIBRARY,
    "control inside": inside(" .CONTROL\nshell touch ran\n.ENDC"),
    "command in a comment": inside("*# shell touch ran"),
    "another is encrypted": LIBRARY + ".SUBCKT X 1\n$CDNENCSTART\n.ends 0f\n$CDNENCFINISH\n.ENDS\n",
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", SAVED)
def test_however_it_was_saved_the_same_model_is_read(form, clean, tmp_path):
    assert text_of(mapped(tmp_path, SAVED[form])) == clean


def test_a_micro_sign_is_a_millionth(clean, tmp_path):
    text = text_of(mapped(tmp_path, LIBRARY.replace("20U", "20µ").encode("latin-1")))
    assert text == clean.replace("20U", "20u")


@pytest.mark.parametrize(
    "line",
    ['.include "My Models/first.lib"', r".INC my models\FIRST.LIB", ".lib 'My Models/first.lib'"],
)
def test_includes_are_found_from_the_file_that_names_them(line, clean, tmp_path):
    (inner := tmp_path / "My Models").mkdir()
    (inner / "first.lib").write_text(".lib corners.lib typical\n")
    slow = LIBRARY.replace("3MEG", "1MEG")
    (inner / "corners.lib").write_text(f".lib slow\n{slow}.endl\n.lib typical\n{LIBRARY}.endl\n")
    assert text_of(mapped(tmp_path, line)) == clean
    chosen = mapped(tmp_path, file="My Models/corners.lib", section="SLOW")
    assert text_of(chosen) == clean.replace("3MEG", "1MEG")


def test_files_that_share_names_keep_their_own(tmp_path):
    """The second file's STAGE, CLAMP and GBW would ruin the op-amp."""
    (tmp_path / "other.lib").write_text(
        ".param gbw=0.5\n.model clamp d(is=1e-9)\n"
        ".subckt stage a k\nd1 a k clamp area={2*gbw}\n.ends\n"
        ".subckt opamp a k\nx1 a k stage\n.ends\n"
    )
    diode = '[diode]\nfile = "other.lib"\nname = "opamp"\npins = ["anode", "cathode"]'
    models = mapped(tmp_path, top=diode)
    check_models(models, 60)
    lines = [line for model in models.by_kind.values() for line in model.text.splitlines()]
    names = [line.split()[1] for line in lines if line.startswith(".subckt")]
    assert len(set(names)) == len(names) == 6
    depth = 0
    for line in lines:
        depth += line.startswith(".subckt") - (line == ".ends")
        assert depth or line == ".ends"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"file": "absent.lib"}, r"models.toml: opamp: .*absent.lib: no such file"),
        ({"file": None}, "`file` must be given"),
        ({"name": "opamp2"}, "no subcircuit 'opamp2'; the nearest: OPAMP"),
        ({"pins": None}, r"`pins` must be a list.*IN\+ IN- VCC VEE OUT"),
        ({"pins": PINS[1:]}, r"OPAMP has 5 pins \(IN\+ IN- VCC VEE OUT\), but `pins` lists 4"),
        ({"pins": ["in+", *PINS[1:]]}, r"unknown pin 'in\+'.*plus, minus, out"),
        ({"pins": ["minus", *PINS[1:]]}, "must have 'plus' once, not 0 times"),
        ({"path": "amp.lib"}, "unknown key 'path'"),
        ({"section": "fast"}, "no section 'fast'"),
        ({"top": "version = 2"}, "version 2 is not one"),
        ({"top": 'syntax = "hspice"'}, "syntax must be pspice or ngspice"),
        ({"top": "[dac]"}, "unknown key 'dac'; the parts that can be mapped are opamp"),
        ({"text": inside("$CDNENCSTART\neee8c5\n$CDNENCFINISH")}, "line 7: OPAMP is encrypted"),
        ({"text": "$CDNENCSTART_ADV2\neee8c5\n$CDNENCFINISH_ADV2"}, "amp.lib is encrypted"),
        ({"text": "* LTspice Encrypted File\n* Begin:\n 05 AC"}, "amp.lib is encrypted"),
        ({"text": b"\r\n<Binary File>\r\n\x1a\0\x93"}, "amp.lib is encrypted"),
        ({"text": ".include amp.lib"}, "includes itself"),
        ({"text": "*\n.include gone.lib"}, r"amp.lib: line 2: .*gone.lib: no such file"),
        ({"text": LIBRARY.replace(".ENDS OPAMP", "")}, "line 7: OPAMP has no .ends"),
        ({"text": inside("X9 1 2 LOST")}, "line 21: there is no subcircuit 'LOST'"),
        ({"text": inside("X9 1 2 3 4 5 OPAMP")}, "OPAMP contains itself"),
        ({"text": LIBRARY + ".SUBCKT STAGE A\n.ENDS"}, "STAGE is defined otherwise at .*line 23"),
        ({"text": inside("R9 OUT 0 1kΩ")}, "line 21: SPICE cannot read 'Ω'"),
        ({"text": inside(".tran 1 2")}, "line 21: '.tran 1 2' cannot be part of a model"),
        ({"text": inside('.model m filesource (file="x")')}, "may not open a file"),
        ({"text": ".global vcc\n" + LIBRARY}, "the global node vcc"),
    ],
)
def test_a_fault_is_named_with_its_place(change, message, tmp_path):
    with pytest.raises(InputError, match=message):
        mapped(tmp_path, **change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"pins": ["minus", "plus", *PINS[2:]]}, r"gives -1\d.* V with plus 0.1 V above minus"),
        ({"pins": [*PINS[:2], "v-", "v+", "out"]}, "Check the order of `pins`"),
        ({"pins": [*PINS[:2], "out", "v+", "v-"]}, "Check the order of `pins`"),
        ({"text": inside("D9 OUT 0 NOWHERE")}, "(?i)cannot be simulated.*nowhere"),
        ({"top": 'syntax = "ngspice"'}, 'cannot be simulated.*set syntax = "pspice"'),
        (
            {"text": inside("B9 Q 0 V=time>1u ? (v(Q)>0.5 ? 0 : 1) : 0")},
            "opamp model OPAMP in amp.lib fails even alone.*did not converge",
        ),
    ],
)
def test_a_model_that_does_not_work_alone_is_refused(change, message, tmp_path):
    models = mapped(tmp_path, **change)
    with pytest.raises(InputError, match=message):
        check_models(models, 60)
