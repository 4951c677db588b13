"""Lists of voltages, as meters, spreadsheets and people write them."""

import pytest

from tpcert.errors import InputError
from tpcert.verification.readout_file import read_readout

NETS = ["nv_x1", "nv_tau"]


def read(tmp_path, text, encoding="utf-8"):
    (path := tmp_path / "volts.csv").write_bytes(text.encode(encoding))
    return read_readout(path, NETS)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "nv_x1,-1.234\nnv_tau,0.05",
        "net,volts\r\nnv_tau,.05\r\nvcc,15.01\r\n\r\nnv_x1,-1.234\r\n",
        "sep=;\nBoard 3, Tuesday\nNetz;Spannung\nNV_X1;\u22121,234\nnv_tau;0,05;\n",
        'net,volts\n"nv_x1","-1,234"\n"nv_tau","50 mV"',
        "V(nv_x1)\t-1.234000E+00 VDC\n/nv_tau\t+5.0E-02 VDC",
        "nv_x1 = -1.234 V\nnv_tau = 50000 µV",
        "nv_x1   -1234 mV\nnv_tau  50 mV",
        "net;Spannung [mV]\nnv_x1;-1.234,0\nnv_tau;50,0",
        "net;volts_mV\nnv_x1;-1 234\nnv_tau;50",
        "no,unit,reading,net,seconds\n1,V,-1.234,nv_x1,7\n2,mV,50,nv_tau,9",
        "net,volts,note\nnv_x1,-1.234,steady\nnv_tau,0.05,2",
        "-1.234,nv_x1\n0.05,nv_tau",
        "time,nv_tau,nv_x1\n0.01,0.05,-1.234",
    ],
)
def test_each_way_of_writing_gives_the_same_volts(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding) == pytest.approx({"nv_x1": -1.234, "nv_tau": 0.05})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("nv_x1,1\nnv_tua,2", "no voltage for nv_tau"),
        ("nv_x1,1\nnv_tau,2\nNV_X1,1", "nv_x1 is listed twice, on lines 1 and 3"),
        ("nv_x1,OL\nnv_tau,2", "line 1, nv_x1: 'OL' is not a voltage"),
        ("nv_x1,nan\nnv_tau,2", "'nan' is not a voltage"),
        ("nv_x1,1.2.3\nnv_tau,2", "'1.2.3' is not a voltage"),
        ("nv_x1,\nnv_tau,2", "line 1, nv_x1: the voltage is missing"),
        ("nv_x1,1,mA\nnv_tau,2", "'mA' is not a unit"),
        ("nv_x1,1\nnv_tau,9.9E+37", "line 2, nv_tau: .* is beyond the board's ±15 V"),
        ("nv_x1,1234\nnv_tau,50", "If it is in millivolts"),
        ("net,volts\nnv_x1,1,234\nnv_tau,0,05", "'1' and '234' could each be the voltage"),
        ("nv_x1;1,234 mV\nnv_tau;2", "could be 1.234 or 1234"),
        ("nv_x1;1.234 mV\nnv_tau;0,5", "could be 1.234 or 1234"),
        ("nv_x1,nv_tau\n1,2\n3,4", "could each be the voltage"),
    ],
)
def test_a_doubtful_list_is_refused_with_the_place(tmp_path, text, message):
    with pytest.raises(InputError, match=f"volts.csv: .*{message}"):
        read(tmp_path, text)
