"""Every kind of part names the same parameters wherever it uses them."""

import re
from itertools import repeat

import numpy as np
import pytest

from tpcert.cells.devices.amplifier import AmplifierSpec
from tpcert.cells.devices.spec import Errors
from tpcert.cells.netlist import Component, Kind
from tpcert.cells.part_files import load_parts


@pytest.mark.parametrize("kind", Kind)
def test_the_draw_the_elements_and_the_spice_model_share_their_parameters(kind):
    spec, part = load_parts("precision").of(kind), Component("U1", "", kind, kind.pins, 0.5)
    names = list(spec.nominal(part.value))
    assert list(spec.draw(Errors(repeat(np.array([0.3])), 0.0), np.array([0.5]))) == names
    used = {name for element in spec.elements(part) for name in (element.times, element.per)}
    if isinstance(spec, AmplifierSpec):
        used |= set(spec.error_slopes([0.0] * len(kind.pins))[1])
    assert used - {""} == set(names) - {"speed"}
    if ".subckt" in (model := spec.spice_model()):
        assert set(names) <= set(re.findall(r"(\w+)=", model))


def test_a_multipliers_bias_is_drawn_about_its_typical_value():
    spec, shares = load_parts("precision").multiplier, np.linspace(0, 1, 101)
    bias = spec.draw(Errors(repeat(shares), 0.0), np.zeros(101))["bias"]
    assert np.quantile(bias, [0, 0.5, 1]) == pytest.approx([0.32e-6, 0.8e-6, 2e-6], rel=1e-6)
