"""agc points."""

import json


def test_points(cli):
    hermitian = json.loads(cli("points hermitian:q=2 --json").out)
    assert hermitian == {
        "points": [[0, 0], [0, 1], [1, 2], [1, 3], [2, 2], [2, 3], [3, 2], [3, 3]],
        "at_infinity": ["Q"],
    }
    assert json.loads(cli("points hermitian:q=2,G=4Q-P2+O --json").out)["points"] == [[0, 1], *hermitian["points"][3:]]
    assert json.loads(cli("points gs:q=2 --json").out)["points"][:3] == [[0, 0, 0], [0, 0, 1], [0, 1, None]]
    assert json.loads(cli("points klein --json").out)["at_infinity"] == ["Q1", "Q2"]
    assert cli("points hermitian:q=4 --plot").text.count("●") == 64
    assert max(map(len, cli("points hermitian:q=16 --plot").text.splitlines())) <= 80


def test_code_on_no_curve_is_refused(cli):
    assert cli("points rs:n=7,k=3").refused("no curve")
