"""Main claims, notes and provisos."""

import pytest

import trophic as tr

FILE = """
[[claims]]
id = "misprint"
role = "note"
where = "Table 1"
statement = "1.5 stands for 0.15."

[[claims]]
id = "grows"
role = "main"
where = "Abstract"
statement = "Food favours growth."
basis = "reconstruction"
test = "The derivative is positive."
"""


@pytest.fixture
def claims(tmp_path):
    (tmp_path / "claims.toml").write_text(FILE)
    return tr.Claims.load(tmp_path / "claims.toml")


@pytest.mark.parametrize(
    ("holds", "rescued", "verdict", "proviso"),
    [
        (True, True, "supported", ""),
        (False, True, "holds with a proviso", "good food"),
        (False, False, "not supported", ""),
    ],
)
def test_a_proviso_is_earned(claims, holds, rescued, verdict, proviso):
    found = claims.judge("grows", holds, "…", proviso="good food", holds_with_proviso=rescued)
    assert (found.verdict, found.proviso) == (verdict, proviso)


def test_a_proviso_needs_its_own_test(claims):
    with pytest.raises(tr.InputError, match="together"):
        claims.judge("grows", False, "…", proviso="good food")


def test_notes_stay_outside_the_tally(claims):
    assert claims.judge("grows", True, "…", robustness="proved").number == 1
    table = claims.table()
    assert table.table().notes == ["claims: 1 supported."]
    rows = table.to_frame()[["role", "verdict", "robustness"]].to_numpy().tolist()
    assert rows == [["note", "note", ""], ["main", "supported", "proved"]]


def test_notes_and_claims_are_not_confused(claims):
    with pytest.raises(tr.InputError, match="is a note"):
        claims.judge("misprint", False, "…")
    with pytest.raises(tr.InputError, match="is a claim"):
        claims.note("grows", "…")
