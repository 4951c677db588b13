"""Each SPICE model, alone in ngspice, against the figures that it was written from."""

import numpy as np
import pytest

from tpcert.cells.components import THERMAL_VOLTAGE
from tpcert.cells.models import DIODE_MODEL, library
from tpcert.cells.part_files import load_parts
from tpcert.verification.simulation.ngspice import RAW_FILE, run_deck

PRECISION = load_parts("precision")


@pytest.fixture(params=["precision", "standard"])
def parts(request):
    return load_parts(request.param)


def analyse(parts, analysis, *elements, supply=15):
    lines = [
        "* model test",
        library(parts),
        f"Vcc vcc 0 {supply}",
        f"Vee vee 0 {-supply}",
        *elements,
        ".options tnom=25 temp=25 reltol=1e-5 gmin=1e-15",
        *(".control", analysis, f"write {RAW_FILE}", "quit", ".endc", ".end", ""),
    ]
    return run_deck("\n".join(lines), 60)


def rest(parts, *elements, supply=15):
    return {name: v[0] for name, v in analyse(parts, "op", *elements, supply=supply).items()}


def slew_rate(waves):
    start, end = (waves["time"][np.argmax(waves["v(out)"] > volts)] for volts in (-5, 2))
    return 7 / (end - start)


def product(x, y, settings="", z=0, supply=15):
    sources = (f"Vx x 0 {x}", f"Vy y 0 {y}", f"Vz z 0 {z}")
    part = f"X1 x 0 y 0 z out vcc vee multiplier {settings}"
    return rest(PRECISION, *sources, part, supply=supply)


@pytest.mark.parametrize("speed", [1, 0.85])
def test_opamp_gain_and_gain_bandwidth(parts, speed):
    part = f"X1 a 0 out vcc vee opamp speed={speed}"
    waves = analyse(parts, "ac dec 1 1e-3 1e5", "Va a 0 0 AC 1", part)
    gain = abs(waves["v(out)"])
    assert gain[0] == pytest.approx(parts.opamp.gain, rel=0.01)
    assert gain[-1] * 1e5 == pytest.approx(speed * parts.opamp.gain_bandwidth, rel=0.01)


def test_opamp_slew_rate(parts):
    step = "Va a 0 PWL(0 -10 1n 10)"
    waves = analyse(parts, "tran 1n 2u", step, "X1 a out out vcc vee opamp")
    assert slew_rate(waves) == pytest.approx(parts.opamp.slew_rate, rel=0.02)


@pytest.mark.parametrize("supply", [15, 12])
@pytest.mark.parametrize("sign", [1, -1])
def test_opamp_saturates_short_of_its_supply(parts, supply, sign):
    volts = rest(parts, f"Va a 0 {sign}", "X1 a 0 out vcc vee opamp", supply=supply)["v(out)"]
    # The model is fitted at ±15 V, and its headroom shrinks a little below that.
    slack = 0.05 if supply == 15 else 0.3
    assert sign * volts == pytest.approx(supply - parts.opamp.headroom, abs=slack)


def test_opamp_offset_bias_and_supply_current(parts):
    at = rest(parts, "Va a 0 0", "X1 a out out vcc vee opamp offset=3m bias=200p")
    assert at["v(out)"] == pytest.approx(3e-3, rel=1e-3)
    assert -at["i(va)"] == pytest.approx(200e-12, rel=1e-3)
    assert -at["i(vcc)"] == pytest.approx(parts.opamp.supply_current, rel=1e-3)
    assert at["i(vee)"] == pytest.approx(parts.opamp.supply_current, rel=1e-3)


@pytest.mark.parametrize(
    ("x", "y", "settings", "volts"),
    [
        (4, -5, "", -2),
        (0, 10, "x_offset=5m", 0.005),
        (10, 0, "y_offset=5m", 0.005),
        (0, 0, "offset=50m", 0.05),
        (10, 10, "scale=1.0025", 10.025),
        (10, 10, "x_bend=0.004", 10.04),
        (-10, 10, "x_bend=0.004", -9.96),
        (5, 10, "x_bend=0.004", 5.01),
        (10, -10, "y_bend=0.001", -9.99),
    ],
)
def test_multiplier_errors(x, y, settings, volts):
    assert product(x, y, settings)["v(out)"] == pytest.approx(volts, abs=1e-4)


def test_multiplier_bias_and_supply_current():
    at = product(1, 1, "bias=0.8u")
    assert [-at[f"i(v{pin})"] for pin in "xyz"] == pytest.approx([0.8e-6] * 3)
    assert -at["i(vcc)"] == pytest.approx(PRECISION.multiplier.supply_current, rel=1e-3)


@pytest.mark.parametrize("supply", [15, 12])
def test_multiplier_saturates_short_of_its_supply(supply):
    swing = supply * (1 - PRECISION.multiplier.headroom / 15)
    assert product(10, 10, z=10, supply=supply)["v(out)"] == pytest.approx(swing, abs=0.15)
    assert product(10, -10, z=-10, supply=supply)["v(out)"] == pytest.approx(-swing, abs=0.15)


def test_multiplier_bandwidth_and_slew_rate():
    spec = PRECISION.multiplier
    circuit = ("Vx x 0 PWL(0 -10 1n 10) AC 1", "Vy y 0 10", "X1 x 0 y 0 0 out vcc vee multiplier")
    corner = analyse(PRECISION, f"ac lin 1 {spec.bandwidth} {spec.bandwidth}", *circuit)
    assert corner["v(out)"][0] == pytest.approx(1 / (1 + 1j - 1 / 2.6), rel=0.01)
    waves = analyse(PRECISION, "tran 1n 2u", *circuit)
    assert slew_rate(waves) == pytest.approx(spec.slew_rate, rel=0.02)


@pytest.mark.parametrize(
    ("model", "closed", "opened"), [("switch", 2.0, 0.2), ("inverted_switch", 0.8, 2.6)]
)
def test_switch_resistance(model, closed, opened):
    def ohms(control):
        part = f"X1 a 0 c vcc vee {model}"
        return -1 / rest(PRECISION, "Va a 0 1", f"Vc c 0 {control}", part)["i(va)"]

    assert ohms(closed) == pytest.approx(PRECISION.switch.resistance, rel=1e-3)
    assert ohms(opened) > 1e11


def test_switch_leaves_its_charge_on_the_drain():
    # The channel still conducts for the part of the edge above the threshold, so only a fast
    # edge leaves the whole charge.
    circuit = ("Vc c 0 PWL(0 5 1u 5 1.001u 0)", "X1 0 out c vcc vee switch charge=1p")
    waves = analyse(PRECISION, "tran 10n 2u", *circuit, "C1 out 0 1n")
    assert waves["v(out)"][-1] * 1e-9 == pytest.approx(-1e-12, rel=0.02, abs=0)


def test_switch_leakage():
    at = rest(PRECISION, "Vd d 0 0", "X1 0 d 0 vcc vee switch leakage=100p")
    assert at["i(vd)"] == pytest.approx(100e-12, rel=1e-3, abs=0)


def test_transistor_gain_and_exponential_law():
    spec = PRECISION.transistor
    circuit = ("Vc c 0 0", "Vb b 0 0", "Ie e 0 10u", "X1 c b e transistor")
    at = rest(PRECISION, *circuit)
    assert at["i(vc)"] / at["i(vb)"] == pytest.approx(spec.beta, rel=0.01)
    law = THERMAL_VOLTAGE * np.log(10e-6 / spec.saturation_current)
    assert -at["v(e)"] == pytest.approx(law, abs=1e-4)


def test_diode_drop():
    spec = PRECISION.diode
    drop = rest(PRECISION, "I1 0 a 1m", f"D1 a 0 {DIODE_MODEL}")["v(a)"]
    law = spec.emission * THERMAL_VOLTAGE * np.log(1e-3 / spec.saturation_current)
    assert drop == pytest.approx(law, abs=1e-3)


def test_reference_voltage_and_supply_current():
    at = rest(PRECISION, "X1 out vcc vee reference scale=1.001")
    assert at["v(out)"] == pytest.approx(10.01)
    assert -at["i(vcc)"] == pytest.approx(PRECISION.reference.supply_current)
