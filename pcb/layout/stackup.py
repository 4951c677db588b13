"""The board's layers and trace widths, in millimetres. The material figures are assumed ones,
typical of a 1.6 mm FR-4 board."""

from tpcert.cells.netlist import GROUND, MINUS_TEN, PLUS_TEN, VCC, VEE

# From the top, each copper layer and the net of its plane. Signals run on the outer two.
LAYERS = (
    ("F.Cu", None),
    ("In1.Cu", GROUND),
    ("In2.Cu", VCC),
    ("In3.Cu", VEE),
    ("In4.Cu", GROUND),
    ("B.Cu", None),
)
DIELECTRICS = (0.2, 0.4, 0.19, 0.4, 0.2)
COPPER = 0.035
THICKNESS = sum(DIELECTRICS) + len(LAYERS) * COPPER
PERMITTIVITY = 4.5
LOSS_TANGENT = 0.02
RESISTIVITY = 1.72e-8  # Ω m
CLEARANCE = 0.2
SIGNAL_WIDTH, REFERENCE_WIDTH = 0.2, 1.0
REFERENCES = (PLUS_TEN, MINUS_TEN)  # they feed every sheet, so they get wide traces
