"""A wrong value in a JSON file is refused with what was found and what is wanted."""

import copy
import json

import pytest
from commands import ROOT

import mac
from mac.loading import load_code
from mac.runs.replay import replay

RULES, TABLE, BOOK = (
    json.loads((ROOT / f"examples/{name}.json").read_text())
    for name in ("three-rules", "three-stage-table", "kasami-lin")
)
BOOK = {"format": "adder-mac/codebook", "version": 1, "codebooks": BOOK["codebooks"]}
DOCUMENTS = {"rules": RULES, "table": TABLE, "codebook": BOOK}


@pytest.fixture
def load(here):
    def load(document, path=(), value=None):
        """Load the document, with the value at the end of this path of keys replaced."""
        place = document = copy.deepcopy(document)
        for key in path[:-1]:
            place = place[key]
        if path:
            place[path[-1]] = value
        (here / "code.json").write_text(json.dumps(document))
        return load_code("code.json")

    return load


def refusal(action, *arguments):
    with pytest.raises(mac.BadInput) as refused:
        action(*arguments)
    return str(refused.value)


def paths_in(value, path=()):
    """Yield the path of every value inside a document."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield (*path, key)
            yield from paths_in(value[key], (*path, key))


@pytest.mark.parametrize("kind", ["rules", "table"])
@pytest.mark.parametrize(
    ("version", "found"),
    [
        ("1", 'the text "1"; write 1, without quotes'),
        (1.0, "the decimal number 1.0; write 1, without a decimal point or an exponent"),
        (True, "true"),
        (None, "null"),
        ([1], "a list of 1 entry"),
    ],
)
def test_a_version_that_only_looks_right(load, kind, version, found):
    assert refusal(load, DOCUMENTS[kind], ["version"], version) == (
        f'code.json: "version" must be the whole number 1, but it is {found}'
    )


@pytest.mark.parametrize("kind", DOCUMENTS)
@pytest.mark.parametrize(
    ("value", "found"),
    [(False, "false"), (2.5, "the decimal number 2.5"), ("two", "two")],
)
def test_every_value_of_every_format_is_named_when_it_is_wrong(load, kind, value, found):
    paths = list(paths_in(DOCUMENTS[kind]))
    assert len(paths) >= 10
    for path in paths:
        if (value, path[-1]) != ("two", "candidates"):  # which is spelled like a candidate
            assert found in refusal(load, DOCUMENTS[kind], path, value), path


@pytest.mark.parametrize(
    ("kind", "path", "value", "told"),
    [
        ("rules", ["users"], "3", 'it is the text "3"; write 3, without quotes'),
        ("rules", ["pace"], 1.6e6, "write 1600000, without a decimal point"),
        ("rules", ["rules", 0, "chances"], [1], "list of 3 chances, .* it is a list of 1 entry"),
        ("rules", ["rules", 0, "send"], "f f", 'each of the 3 roles, but it is the text "f f"'),
        ("table", ["format"], "table", 'must be "adder-mac/table", but it is the text "table"'),
        ("table", ["states", 0, "run"], {"sned": "f f f", "sums": []}, "'sned'; did you mean send"),
        ("codebook", ["version"], "1", 'it is the text "1"; write 1, without quotes'),
        ("codebook", ["version"], 2, "must be 1, but the file has format version 2"),
        ("codebook", ["codebooks", 0, 1], 11, 'like "01", but it is the number 11'),
    ],
)
def test_what_is_wanted_and_what_was_found(load, kind, path, value, told):
    with pytest.raises(mac.BadInput, match=told):
        load(DOCUMENTS[kind], path, value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (" \n", "the file is empty"),
        ('{"codebooks": [["0", "1"],\n]}', "no comma before a closing bracket"),
        ('{"codebooks": [], }', "no comma before a closing bracket"),
        ('// mine\n{"codebooks": []}', "no comments"),
        ("{'codebooks': []}", "straight double quotes"),
    ],
)
def test_a_slip_of_typing_is_named(here, text, cause):
    (here / "code.json").write_text(text)
    assert cause in refusal(load_code, "code.json")


def test_missing_keys_are_named(load):
    unversioned = {key: value for key, value in RULES.items() if key != "version"}
    assert '"version" is missing' in refusal(load, unversioned)
    assert 'an object with the key "codebook"' in refusal(load, {"codebook": []})


@pytest.mark.parametrize("version", [1.0, True])
def test_a_codebook_keeps_the_versions_that_releases_accepted(load, version):
    assert load(BOOK, ["version"], version).codebooks == BOOK["codebooks"]


def test_stored_files_are_told_the_same(here):
    job = {"random_bytes": 64, "block_bits": 8, "batch_bits": 8, "transport": "memory"}
    plan = {"max_blocks": 1, "block_bits": 8}
    mac.run(**job, trace="trace")
    mac.run(**job, out="out", faults=["stall:node=1,block=40,ms=99000"])
    mac.sweep(plan, out="rows.csv", workers=1)
    readers = {
        "trace": lambda: replay(here / "trace", None, None, False),
        "out/.partial/journal": lambda: mac.run(**job, out="out"),
        "rows.csv.journal": lambda: mac.sweep(plan, out="rows.csv", workers=1),
    }
    for name, read in readers.items():
        original = (here / name).read_text()
        (here / name).write_text(original.replace('"version":1', '"version":"1"'))
        assert 'the whole number 1, but it is the text "1"' in refusal(read)
        (here / name).write_text(original.replace('"version":1', '"version":1.0'))
        read()  # The releases accepted this.
