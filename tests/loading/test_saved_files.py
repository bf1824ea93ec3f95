"""A code's Python file loads as editors and shells save it, or is refused with the real cause."""

import pytest

import mac
from mac.loading import open_code

HELPER = "def speaks(user, sums):  # für Anfänger\n    return len(sums) == user - 1\n"
CODE = """# -*- coding: utf-8 -*-
import mac
from {helper} import speaks


class Turns(mac.StrategyCode):
    name, sizes = "Züge", (2, 2)

    def next_bit(self, user, message, sums):
        return message * speaks(user, sums)
"""


def save(folder, encoding, newline="\n", helper="speaking", name="turns.py"):
    folder.mkdir(exist_ok=True)
    (folder / f"{helper}.py").write_text(HELPER, encoding, newline=newline)
    (folder / name).write_text(CODE.format(helper=helper), encoding, newline=newline)
    return str(folder / name)


@pytest.mark.parametrize(
    ("encoding", "newline", "name"),
    [
        ("utf-16", "\r\n", "turns.py"),
        pytest.param("utf-16-be", "\n", "turns.py", marks=pytest.mark.thorough),
        pytest.param("utf-32", "\n", "turns.py", marks=pytest.mark.thorough),
        pytest.param("utf-8-sig", "\r\n", "turns.py", marks=pytest.mark.thorough),
        pytest.param("utf-8", "\r", "TURNS.PY", marks=pytest.mark.thorough),
    ],
)
def test_a_file_and_its_neighbour_load_however_they_were_saved(here, encoding, newline, name):
    verdict = mac.verify(save(here, encoding, newline, name=name))
    assert (verdict.code, verdict.zero_error) == ("Züge", True)


def test_they_load_for_a_debugger_too(here, monkeypatch):
    monkeypatch.syspath_prepend(here)  # which also undoes what loading adds to the path
    assert mac.verify(save(here, "utf-16", helper="speaking_wide"), debug=True).zero_error


def test_nodes_with_the_same_text_in_other_encodings_have_the_same_code(here):
    narrow, wide = save(here / "a", "utf-8"), save(here / "b", "utf-16", "\r\n")
    with open_code(narrow) as one, open_code(wide) as other:
        assert (one.fingerprint, one.origin.imports) == (other.fingerprint, other.origin.imports)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"PK\x03\x04\0\0", "is a workbook, document or archive"),
        (b"import mac\n\0\0\0", "NUL bytes, so it is not a text file"),
        ("import mac\nname = 'Züge'\n".encode("cp1252"), "line 2: not UTF-8 text"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(here, data, cause):
    (here / "code_file.py").write_bytes(data)
    with pytest.raises(mac.BadInput, match=cause):
        mac.verify("code_file.py")
