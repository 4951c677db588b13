"""Reads the SPICE text that tpcert writes into PySpice objects.

Reading the deck, instead of the netlist, keeps one description of every part and source.
"""

import re
from typing import Any

_PARAMETER = re.compile(r"(\w+)=(\{[^}]*\}|[^\s)]+)")


def read_circuit(title: str, text: str) -> Any:
    from PySpice.Spice.Netlist import Circuit, SubCircuit

    scopes = [Circuit(title)]
    for line in text.replace("\n+", " ").splitlines():
        statement, _, note = (part.strip() for part in line.partition(";"))
        if not statement or statement.startswith("*"):
            continue
        keyword, *words = statement.split()
        if keyword == ".subckt":
            subcircuit = SubCircuit(*_positional(words), **_parameters(statement))
            scopes[-1].subcircuit(subcircuit)
            scopes.append(subcircuit)
        elif keyword == ".ends":
            scopes.pop()
        elif keyword == ".model":
            scopes[-1].model(words[0], words[1].partition("(")[0], **_parameters(statement))
        elif (element := _add_element(scopes[-1], keyword, words)) is None:
            scopes[-1].raw_spice += statement + "\n"
        elif note:
            element.raw_spice = f"{element.raw_spice} ; {note}".strip()
    return scopes[0]


def _add_element(scope: Any, keyword: str, words: list[str]) -> Any:
    """None for a statement that PySpice is better given as text."""
    letter, name = keyword[0].upper(), keyword[1:]
    match letter, words:
        case "R" | "C", [a, b, value, *rest]:
            return getattr(scope, letter)(name, a, b, _value(value), raw_spice=" ".join(rest))
        case "V" | "I", [plus, minus, value]:
            return getattr(scope, letter)(name, plus, minus, _value(value))
        case "V" | "I", [plus, minus, *waveform]:
            return getattr(scope, letter)(name, plus, minus, " ".join(waveform))
        case "G", [plus, minus, sense_plus, sense_minus, siemens]:
            return scope.VCCS(name, plus, minus, sense_plus, sense_minus, _value(siemens))
        case "B", [plus, minus, *formula]:
            quantity, _, expression = " ".join(formula).partition("=")
            return scope.B(name, plus, minus, **{quantity.lower(): expression})
        case "D", [anode, cathode, model, *rest]:
            return scope.D(name, anode, cathode, model=model, **_parameters(" ".join(rest)))
        case "Q", [collector, base, emitter, model]:
            return scope.BJT(name, collector, base, emitter, model=model)
        case "X", _:
            *nets, subcircuit = _positional(words)
            return scope.X(name, subcircuit, *nets, **_parameters(" ".join(words)))
    return None


def _positional(words: list[str]) -> list[str]:
    return [word for word in words if "=" not in word]


def _parameters(text: str) -> dict[str, float | str]:
    return {name: _value(value) for name, value in _PARAMETER.findall(text)}


def _value(text: str) -> float | str:
    """A number, or else an expression or a value with a suffix, which ngspice reads."""
    try:
        return float(text)
    except ValueError:
        return text
