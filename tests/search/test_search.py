import json
import signal
import subprocess
import sys
from fractions import Fraction

import pytest
from commands import MAC, mac

from mac.codes.table.code import table_code
from mac.codes.table.proof import prove
from mac.codes.table.rate import exact_sum_rate
from mac.search.column_generation import Limits, search
from mac.search.export import to_table


def best_table(**limits):
    *_, found = search(Limits(**limits, seed=0))
    table = to_table(found, limits["users"])
    prove(table)
    assert float(exact_sum_rate(table)) == pytest.approx(found.gain, abs=1e-4)
    assert max(len(state.candidates) for state in table.states) <= limits["candidates"]
    assert sum(state.run is not None for state in table.states) <= limits["states"]
    return table


def test_three_candidates_give_the_rate_of_three_stage():
    assert exact_sum_rate(best_table(users=3, candidates=3, states=50, rounds=10)) == Fraction(
        17, 9
    )


@pytest.mark.thorough
def test_larger_states_give_more_and_the_same_each_time():
    table = best_table(users=3, candidates=8, states=40, rounds=8)
    assert exact_sum_rate(table) / 3 > 0.634
    assert table == best_table(users=3, candidates=8, states=40, rounds=8)


@pytest.mark.thorough
def test_two_users_pass_the_capacity_without_feedback():
    assert (
        0.77 < exact_sum_rate(best_table(users=2, candidates=8, states=40, rounds=8)) / 2 < 0.7912
    )


def test_a_spent_time_budget_still_gives_a_code(tmp_path):
    out = tmp_path / "code.json"
    arguments = ["--seconds", "1e-9", "--rounds", "1000000", "--out", out, "--json"]
    report = json.loads(mac("search", *arguments).stdout)
    assert report["exact_sum_rate"] == "1/1"
    assert table_code("found", json.loads(out.read_text())).users == 3


@pytest.mark.thorough
@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGINT")
def test_ctrl_c_writes_the_best_code_so_far(tmp_path):
    out = tmp_path / "code.json"
    arguments = ["--max-states", "3000", "--rounds", "1000", "--out", out, "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*MAC, "search", *arguments], **pipes) as process:
        next(line for line in process.stderr if line.startswith("round 2 "))
        process.send_signal(signal.SIGINT)
        report = json.loads(process.communicate()[0])
    assert (process.returncode, report["interrupted"]) == (130, True)
    code = table_code("found", json.loads(out.read_text()))
    assert exact_sum_rate(code.table) == Fraction(report["exact_sum_rate"]) >= Fraction(17, 9)
    assert list(tmp_path.iterdir()) == [out]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--out", "taken.json"], "--force overwrites"),
        (["--out", "missing/code.json"], "cannot write"),
        (["--out", "code.txt"], "must end in .json"),
        (["--out", "code.json", "--seconds", "nan"], "--seconds must be"),
    ],
)
def test_bad_arguments_are_refused_before_the_search(tmp_path, arguments, message):
    (tmp_path / "taken.json").write_text("mine")
    done = mac("search", *arguments, cwd=tmp_path)
    assert done.returncode == 2
    assert message in done.stderr
    assert "round" not in done.stderr
    assert (tmp_path / "taken.json").read_text() == "mine"
