"""Plans that vary the number of users, their shares and the noise."""

import json
import shlex

import numpy as np
import pytest
from commands import mac
from plans import chunks_done, counts, table

from mac import BadInput, Failure, sweep
from mac.sweeps.one_block import explain_block
from mac.sweeps.plan import load_plan

FEW = {"block_bits": 16, "max_blocks": 8}


def typed(folder, text):
    (folder / "plan.toml").write_text(f"{text}\nmax_blocks = 8")
    return load_plan(folder / "plan.toml")


@pytest.mark.parametrize(
    ("text", "codes"),
    [
        ("users = [2, 3, 16]", "greedy-2 two-stage greedy-16"),
        ('users = ["4", 4.0]', "greedy-4"),
        ('code = ["greedy", "TDMA"]\nusers = [3, 8]', "greedy greedy-8 tdma tdma-8"),
        ('code = ["Greedy-4-2", "greedy-2-1", "tdma-3"]', "greedy-2-1 tdma"),
        ('code = ["gaarder-wolf", "greedy"]\nusers = 2', "gaarder-wolf greedy-2"),
        ('shares = ["1,1", "2, 1", "4:2", "1,1,1"]', "greedy-2 greedy-2-1 greedy"),
        ("shares = [[1, 1], [2, 1.0]]", "greedy-2 greedy-2-1"),
        ("shares = [3, 2, 1]", "greedy-3-2-1"),
        ('shares = ["3", "2"]', "greedy-3-2"),
        ('shares = "2;1"\ncode = "tdma"', "tdma-2-1"),
        ('shares = ["2,1", "3,2,1"]\nusers = [2, 3]', "greedy-2-1 greedy-3-2-1"),
    ],
)
def test_users_and_shares_become_part_of_the_codes_name(tmp_path, text, codes):
    assert [point.code for point in typed(tmp_path, text).points] == codes.split()


def test_shares_may_be_a_tuple_or_an_array():
    for shares in ((3, 2), np.array([[3, 2]]), [np.array([3, 2])]):
        assert list(load_plan(FEW | {"shares": shares}).codes) == ["greedy-3-2"]


@pytest.mark.parametrize(
    ("text", "faults"),
    [
        ("noise = [0, 1e-5, 0.01]", ["none", "noise:p=1e-05", "noise:p=0.01"]),
        ('noise = ["0.001", "0.1%", "0.7 %"]', ["noise:p=0.001", "noise:p=0.007"]),
        (
            'noise = 0.5\nfault = ["none", "drop:p=0.1"]',
            ["noise:p=0.5", "drop:p=0.1 + noise:p=0.5"],
        ),
    ],
)
def test_noise_is_joined_with_the_fault(tmp_path, text, faults):
    assert typed(tmp_path, text).points == typed(tmp_path, f"fault = {faults}").points


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("users = 17", "from 2 to 16, not 17"),
        ("users = []", "users is empty"),
        ("users = true", "whole number"),
        ('code = "two-stage"\nusers = [3, 4]', "for 3 users, not 4.*tdma, greedy"),
        ('code = "two-stage"\nshares = "2,1,1"', "has the shares 1,1,1.*greedy, tdma"),
        ('code = "greedy-5"\nusers = 4', "for 5 users, not 4"),
        ("shares = 2.1", "2.1 is a single number.*spreadsheet"),
        ("shares = [1.1, 2.1]", "1.1 is a single number"),
        ('shares = "2.1"', "single number"),
        ("shares = 21", "21 is a single number"),
        ('shares = "1:1, 2:1"', "ambiguous"),
        ("shares = 2:1", 'put text in "quotes"'),
        ('shares = "2,0"', "each share must be a whole number from 1 to 64"),
        ('shares = "2,1"\nusers = 3', "for 2 users, which users does not list"),
        ('shares = "2,1"\nusers = [2, 3]', "users lists 3, but none"),
        ("noise = 2", "from 0 to 1"),
        ("noise = nan", "from 0 to 1"),
        ("noise = true", "from 0 to 1"),
        ('noise = "0,01"', "decimal point"),
        ("noise = [0,001, 0,01]", "decimal point"),
        ('noise = 0.1\nfault = "noise:p=0.2"', "both give noise"),
    ],
)
def test_mistakes_are_named(tmp_path, text, message):
    with pytest.raises(BadInput, match=rf"plan\.toml: .*{message}"):
        typed(tmp_path, text)


def test_a_sweep_over_users_resumes_under_the_codes_full_names(tmp_path):
    out = tmp_path / "out.csv"
    rows = sweep(FEW | {"code": "tdma", "users": [2, 16]}, out, workers=1)
    assert [(row["users"], row["slots"]) for row in rows] == [(2, 2 * 128), (16, 16 * 128)]
    assert counts(sweep(FEW | {"code": ["tdma-2", "tdma-16"]}, out, workers=1)) == counts(rows)
    assert chunks_done(out) == 2


@pytest.mark.thorough
def test_workers_count_alike_for_any_users():
    plan = FEW | {"shares": ["3,2", [1] * 16]}
    assert counts(sweep(plan, workers=2)) == counts(sweep(plan, workers=1))


@pytest.mark.thorough
def test_a_failed_point_of_a_family_is_replayed_with_its_shares(tmp_path):
    plan = FEW | {"shares": "3,2", "fault": "stall:node=2,block=3,ms=3000", "timeout": 2}
    with pytest.raises(Failure):
        sweep(plan, tmp_path / "out.csv", workers=1)
    (row,) = table(tmp_path / "out.csv")
    report = json.loads(mac(*shlex.split(row["replay"])[1:], "--json").stdout)
    assert (report["code"], report["error"]) == ("greedy-3-2", row["error"])


@pytest.mark.parametrize("arq", [False, pytest.param(True, marks=pytest.mark.thorough)])
def test_a_block_of_unequal_shares_is_sent_again_alone(arq):
    plan = FEW | {"shares": "3,2", "noise": 0.01, "arq": arq}
    (row,) = sweep(plan, workers=1)
    told = [explain_block(load_plan(plan), 1, block) for block in range(8)]
    wrong = [str(block) for block, each in enumerate(told) if each.decoded != each.messages]
    assert " ".join(wrong) == row["failed_blocks"]


def test_a_rate_that_counts_bits_which_were_never_sent_has_a_note():
    clean, noisy = sweep(FEW | {"users": 2, "noise": [0, 0.2]}, workers=1)
    assert clean["notes"] == []
    assert "never sent" in " ".join(noisy["notes"])
