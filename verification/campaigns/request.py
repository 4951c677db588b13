"""What the last command asked of a campaign's folder, beyond the identity of its runs."""

import json
import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tpcert.errors import InputError
from tpcert.problems.text import located, read_text
from tpcert.verification import documents
from tpcert.verification.campaigns.box.points import Box
from tpcert.verification.campaigns.provenance import MADE, built_in_parts_hash
from tpcert.verification.campaigns.store import stored_identity
from tpcert.verification.campaigns.summary import Goal
from tpcert.verification.output_files import write_atomically

DEFAULT_MARGIN = 0.05
_FILE, _KIND = "request.json", "tpcert campaign request"
_NOT_ASKED = {*MADE, "schema", "first_board", "search_engine"}
_RELEASED_PARTS = "c929f40a76bfab4270503cbacd1d624ff56058a2cf79614c436e1492e0d546c2"


@dataclass(frozen=True)
class Request:
    goal: Goal
    # A hash of each of the user's files, by option. A change in these is not a new release's doing.
    sources: Mapping[str, str]
    variables: tuple[str, ...] = ()
    margin: float = DEFAULT_MARGIN
    box: Box | None = None

    def __post_init__(self) -> None:
        if not 0 <= self.margin <= 1:
            raise InputError(f"--margin must be from 0 to 1, such as 0.05, not {self.margin}")

    def write(self, folder: Path) -> None:
        write_atomically(folder / _FILE, documents.dumps(_KIND, self))


def stored_request(folder: Path) -> Request | None:
    """None for a folder of release 0.1.0, which has no such file."""
    if not (path := folder / _FILE).exists():
        return None
    with located(path):
        return documents.loads(_KIND, Request, read_text(path))


def holds(folder: Path, asked: Mapping[str, Any], sources: Mapping[str, str], replay: str) -> bool:
    """Whether the folder's runs came from this command and these files, whatever the circuit was.

    Without a stored request, the flags of the report's `replay` command stand in for one.
    """
    found, wanted = stored_identity(folder) or {}, json.loads(json.dumps(asked))
    if any(found.get(key) != wanted.get(key) for key in {*found, *wanted} - _NOT_ASKED):
        return False
    if request := stored_request(folder):
        return request.sources == sources
    flags = {f for f in ("board", "schematic", "parasitics") if f"--{f}" in shlex.split(replay)}
    differ = any(found.get(key) != wanted.get(key) for key in ("parts_sha256", "dac_sha256"))
    # A user's part set inherits figures, so a new hash proves an edit only while those stand.
    edited = "parts" in sources and differ and built_in_parts_hash() == _RELEASED_PARTS
    # Only its circuit can show that a schematic was not edited since.
    return flags == sources.keys() - {"parts"} and "schematic" not in flags and not edited
