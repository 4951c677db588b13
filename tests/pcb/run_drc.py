"""Run by the Python that KiCad installs its module for: BOARD [REPORT].

Fills the planes, which kicad-cli cannot. Then writes KiCad 6's report, or else saves the board.
"""

import sys

import pcbnew

board = pcbnew.LoadBoard(sys.argv[1])
pcbnew.ZONE_FILLER(board).Fill(board.Zones())
if sys.argv[2:]:
    pcbnew.WriteDRCReport(board, sys.argv[2], pcbnew.EDA_UNITS_MILLIMETRES, True)
else:
    pcbnew.SaveBoard(sys.argv[1], board, True)  # True leaves the project's settings alone
