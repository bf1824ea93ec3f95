"""Plans as people type and save them."""

import numpy as np
import pytest
from commands import ROOT

from mac import BadInput
from mac.sweeps.chunks import chunk_at
from mac.sweeps.plan import Point, load_plan

CLEAN = """seed = 7  # True, as "typed"
code = "two-stage"
block_bits = [32, 1024]
fault = "noise:p=0.001 + drop:p=0.1"
arq = true
max_blocks = 100000
"""
POINTS = [
    Point("two-stage", bits, "noise:p=0.001 + drop:p=0.1", True, "memory", 0, seed=7)
    for bits in (32, 1024)
]
OPEN, CLOSE = "\N{LEFT DOUBLE QUOTATION MARK}", "\N{RIGHT DOUBLE QUOTATION MARK}"


def loaded(folder, text, encoding="utf-8"):
    path = folder / "plan.toml"
    path.write_bytes(text.encode(encoding))
    return load_plan(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_a_plan_saved_on_windows(tmp_path, encoding):
    assert loaded(tmp_path, CLEAN.replace("\n", "\r\n"), encoding).points == POINTS


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("100000", "1e5"),
        ("100000", '"100000"'),
        ("100000", "100_000"),
        ("100000", "100000.0"),
        ("100000", "1.000e5"),
        ("1024", '"2^10"'),
        ("max_blocks", "Max-Blocks"),
        (" = ", "\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}"),
        ('"two-stage"', f"{OPEN}Two-Stage{CLOSE}"),
        ("true", "True"),
        ("true", '"TRUE"'),
        ('"noise:p=0.001 + drop:p=0.1"', '[["Noise: p=1e-3", "drop:p=.1"]]'),
        ("[32, 1024]", "[32, 1024, 32]"),
    ],
)
def test_forms_with_one_meaning(tmp_path, clean, typed):
    plan = loaded(tmp_path, CLEAN.replace(clean, typed))
    assert (plan.points, plan.max_blocks) == (POINTS, 100_000)


@pytest.mark.parametrize(
    ("clean", "typed", "message"),
    [
        ("100000", "100,000", "line 6.*without separators"),
        ('"two-stage"', "two-stage", 'line 2.*put text in "quotes"'),
        ("[32, 1024]", "32, 64", r"put a list in \[brackets\]"),
        ("[32, 1024]", "[32; 1024]", "separate values with commas"),
        ("arq =", "arq:", "write key = value"),
        ("arq = true", "seed = 1", "given twice"),
        ("seed", "[sweep]\nseed", r"remove \[sweep\]"),
        ("block_bits", "blockbits", "did you mean block_bits"),
        ("[32, 1024]", "[]", "block_bits is empty"),
        ("[32, 1024]", "[" * 5000, "nested too deeply"),
        ("[32, 1024]", "32.5", "whole number"),
        ("0.001", "1.5", "from 0 to 1"),
        ("0.001", "0,001", "decimal point"),
        ("true", '"maybe"', "true or false"),
        ("max_blocks", "max_errors", "never end"),
        ("100000", "inf", "whole number"),
        ("100000", "10.000", "max_blocks: 10.000 is ambiguous.*like 10000"),
        ("100000", '"10.000"', "ambiguous"),
        ("1024", "1.024", "block_bits: 1.024 is ambiguous"),
        ("7", "2.000", "seed: 2.000 is ambiguous"),
    ],
)
def test_mistakes_are_named(tmp_path, clean, typed, message):
    with pytest.raises(BadInput, match=rf"plan\.toml: .*{message}"):
        loaded(tmp_path, CLEAN.replace(clean, typed))


def test_a_mapping_takes_arrays_and_refuses_what_cannot_be_swept():
    plan = load_plan({"block_bits": 2 ** np.arange(3), "max_blocks": np.int64(5)})
    assert [point.block_bits for point in plan.points] == [1, 2, 4]
    with pytest.raises(BadInput, match="limit of 10000"):
        load_plan({"block_bits": range(1, 10**12), "max_blocks": 1})
    with pytest.raises(BadInput, match=r"a class or object of mac\.Code"):
        load_plan({"code": dict, "max_blocks": 1})


def test_the_example_plans_load():
    plans = list((ROOT / "examples").glob("*.toml"))
    assert plans
    assert all(load_plan(plan).points for plan in plans)


def test_the_chunks_of_a_table_file_are_those_that_stored_results_rest_on():
    table = str(ROOT / "examples/three-stage-table.json")
    plan = load_plan({"code": table, "block_bits": 1 << 10, "max_blocks": 10**6})
    assert chunk_at(plan, plan.points[0], 10**5).blocks == 1 << 13
