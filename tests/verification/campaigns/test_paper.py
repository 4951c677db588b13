import json

from tpcert.cli import main


def test_quick_mode_draws_the_figures_and_detects_every_contradiction(
    tmp_path, capsys, monkeypatch
):
    assert main(["paper", "--quick", "--json", "--out", str(tmp_path)]) == 0
    summary = json.loads(capsys.readouterr().out)
    counts = {"runs": 3, "ode": 3, "raw_verdict": 3, "status": 3}
    assert summary["infeasibility"] == dict.fromkeys(("lp", "qp", "nlp"), counts)
    assert {row["tp"] for row in summary["settling"]} == {1.0, 0.1}
    for row in summary["settling"]:
        assert 0.9 * row["tp"] < row["ode"] <= row["tp"] * (1 + 1e-4)
        assert 0.5 * row["tp"] < row["circuit"] < row["tp"]
    for number in (3, 4, 5, 6):
        assert (tmp_path / f"figure{number}.png").read_bytes().startswith(b"\x89PNG")

    monkeypatch.setenv("TPCERT_NGSPICE", "no-such-ngspice")
    assert main(["paper", "--quick", "--json", "--out", str(tmp_path)]) == 0
    again = capsys.readouterr()
    assert json.loads(again.out) == summary and "the stored figures" in again.err
