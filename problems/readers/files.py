"""Choose the reader for a file, and put the file's name on whatever the reader reports."""

import re
import warnings
from pathlib import Path

from tpcert.errors import InputError, InputWarning
from tpcert.problems.problem import Problem
from tpcert.problems.readers.lp import parse_lp
from tpcert.problems.readers.mps import parse_mps
from tpcert.problems.readers.toml_reader import parse_problem_toml
from tpcert.problems.text import FilePath, located, printable, read_text

_EXTENSIONS = {".toml": "toml", ".mps": "mps", ".qps": "mps", ".lp": "lp"}
_TELLTALES = {
    "mps": r"ROWS[ \t]*$",
    "toml": r"m(?:in|ax)imize[ \t]*=",
    "lp": r"(?:min|max)(?:imi[sz]e|imum)?\b",
}


def read_problem(path: FilePath) -> Problem:
    """Read a TOML, MPS, QPS or CPLEX LP file, gzipped or not.

    Raises InputError if it cannot be used. Warns with InputWarning where other programs would
    read it differently.
    """
    text = read_text(path)
    plain = Path(re.sub(r"(?i)(?<=.)\.gz$", "", Path(path).name))
    name = printable(plain.stem) or "problem"
    with located(path):
        kind = _EXTENSIONS.get(plain.suffix.lower()) or _recognise(text)
        if kind == "toml":
            return parse_problem_toml(text, name)
        draft = parse_mps(text) if kind == "mps" else parse_lp(text)
        problem = draft.problem(name)
    for note in draft.notes():
        warnings.warn(f"{path}: {note}", InputWarning, stacklevel=2)
    return problem


def _recognise(text: str) -> str:
    for kind, telltale in _TELLTALES.items():
        if re.search(rf"(?im)^[ \t]*{telltale}", text):
            return kind
    raise InputError(f"not a known kind of problem file; these are {', '.join(_EXTENSIONS)}")
