import asyncio
import json
import shlex
import signal
from contextlib import suppress

import pytest
from commands import ODD_CODES, example_encoder, mac, results, workers_of
from planted_bugs import BUGS, planted

from mac.chaos import workers
from mac.chaos.campaign import Campaign
from mac.chaos.draw import KINDS, SIMULATED, ScenarioGenerator
from mac.chaos.judge import Judge
from mac.chaos.scenario import Scenario
from mac.chaos.shrink import shrink
from mac.codes.interface.parties import Decoder
from mac.errors import BadInput
from mac.faults import parse_faults
from mac.loading import BUILT_IN, load_code
from mac.protocol import encoder_machine, wire

HARMLESS_ON_CLEAN_LINKS = [
    bug for bug, (line, *_) in BUGS.items() if "fault" in line or "restart" in line
]


async def campaign_on(name, runs):
    code = load_code(name)
    judge = Judge(name, code, {}, "memory", None)
    campaign = Campaign(ScenarioGenerator(code, SIMULATED, [], 0), judge, lambda _: None)
    await campaign.carry_out(runs, None)
    return campaign


@pytest.mark.thorough
@pytest.mark.parametrize("name", BUILT_IN)
async def test_nothing_is_found_in_the_built_in_codes(name):
    runs = 120 if name == "two-stage" else 24
    campaign = await campaign_on(name, runs)
    assert (campaign.runs, campaign.findings) == (runs, [])


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["cooperative", "cooperative-2"])
def test_a_campaign_on_a_cooperative_code_plays_cooperative_slots(name, monkeypatch):
    stages, hear = set(), Decoder.hear

    def spy(decoder, sums):
        stages.add(decoder.round.stage)
        hear(decoder, sums)

    monkeypatch.setattr(Decoder, "hear", spy)
    assert not asyncio.run(campaign_on(name, 1)).findings
    assert "co" in stages


def test_feedback_noise_is_drawn_only_under_arq():
    drawn = map(ScenarioGenerator(load_code("tdma"), SIMULATED, [], 3).draw, range(100))
    misheard = [each for each in drawn if any(f.kind == "feedback-noise" for f in each.faults)]
    assert {(each.arq, each.repair) for each in misheard} == {(True, None)}


def test_every_kind_of_fault_has_its_turn_and_can_be_written_down():
    generator = ScenarioGenerator(load_code("tdma"), SIMULATED, [], 3)
    drawn = [generator.draw(number) for number in range(len(KINDS))]
    assert {fault.kind for each in drawn for fault in each.faults} == set(KINDS)
    assert all(parse_faults(each.options()["faults"], 3) == each.faults for each in drawn)
    assert generator.draw(5) == drawn[5]


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("owner", "guard"),
    [(wire, "_intact"), (encoder_machine._Job, "expects")],
    ids=["check", "duplicates"],
)
async def test_a_guard_that_is_taken_out_of_our_own_nodes_is_missed(monkeypatch, owner, guard):
    monkeypatch.setattr(owner, guard, lambda *_: True)
    code = load_code("two-stage")
    judge, generator = (
        Judge(code.name, code, {}, "memory", None),
        ScenarioGenerator(code, SIMULATED, [], 0),
    )
    for number in range(150):
        with suppress(BadInput):  # A damaged `hello` may be refused before the run begins.
            if await judge.problem(generator.draw(number)):
                return
    pytest.fail("no run failed")


async def test_shrinking_ends_at_the_least_that_fails():
    class Picky:
        at_once = 1

        async def problem(self, scenario):
            strengths = {fault.kind: fault.strength for fault in scenario.faults}
            needed = strengths.get("drop", 0) >= 0.02 and "crash" in strengths
            return "it fails" if needed and scenario.random_bytes >= 5 and scenario.window else None

    specs = ["delay:ms=9", "drop:p=0.32,burst=3", "stall:ms=5", "crash:block=7", "corrupt:p=0.1"]
    big = Scenario(random_bytes=40, block_bits=8, window=2, faults=parse_faults(specs, 3))
    *_, (least, _) = [each async for each in shrink(big, Picky(), float("inf"))]
    assert least == Scenario(
        random_bytes=5, window=2, faults=parse_faults(["drop:p=0.02", "crash"], 3)
    )


def failures_of(*arguments):
    done = mac("chaos", "--json", *arguments)
    failures = json.loads(done.stdout)["failures"]
    assert done.returncode == bool(failures)
    return failures


def test_a_code_that_fails_by_itself_gets_a_command_with_no_faults():
    (failure,) = failures_of("--code", f"{ODD_CODES}:Verbose")
    assert failure["faults"] == []
    again = json.loads(mac(*shlex.split(failure["command"])[1:], "--json").stdout)
    assert (again["error"], again["payload_bits"][0]) == (failure["why"], 8)


@pytest.mark.thorough
def test_nothing_is_found_in_the_example_encoder():
    done = mac("chaos", "--json", "--runs", 6, "--encoder", f"1={example_encoder()}")
    result = json.loads(done.stdout)
    assert (done.returncode, result["runs"], result["failures"]) == (0, 6, [])
    assert [check["passed"] for check in result["checks"]] == [True] * 21


@pytest.mark.slow
@pytest.mark.parametrize("bug", HARMLESS_ON_CLEAN_LINKS)
def test_a_planted_bug_is_found_and_shrunk(bug, tmp_path):
    failures = failures_of("--runs", 30, "--encoder", f"2={planted(bug, tmp_path)}")
    assert failures
    assert all(1 <= len(failure["faults"]) <= 2 for failure in failures)
    assert any(failure["failed_again"] for failure in failures)


@pytest.mark.thorough
def test_an_interrupt_gives_the_findings_so_far(start, tmp_path):
    encoder = example_encoder(tmp_path, "status = encoder.run()", "status = 7")
    process = start("chaos", "--json", "--encoder", f"2={encoder}")
    assert "exited with status 7" in process.stderr.readline()
    process.send_signal(signal.SIGINT)
    (failure,) = json.loads(process.communicate()[0])["failures"]
    assert (process.returncode, failure["failed_again"]) == (130, None)


def test_a_time_budget_ends_a_campaign_without_a_limit_on_runs():
    assert failures_of("--seconds", 0.5) == []


@pytest.mark.own_server  # Otherwise it would also kill the compiler that other tests keep.
async def test_workers_pass_scenarios_in_order_and_a_dead_one_passes_none(monkeypatch):
    monkeypatch.setattr(workers, "usable_cores", lambda: 2)
    with workers.running_ahead("two-stage", load_code("two-stage"), 0, None, 1000) as ahead:
        assert [await ahead.have_passed(number) for number in range(4)] == [True] * 4
        for process in workers_of():
            process.kill()
        answers = [await ahead.have_passed(number) for number in range(4, 1000)]
    assert answers == sorted(answers, reverse=True)
    assert not answers[-1]


async def test_a_worker_does_not_pass_a_scenario_that_fails(monkeypatch):
    monkeypatch.setattr(workers, "usable_cores", lambda: 2)
    with workers.running_ahead(
        "two-stage", load_code("two-stage"), 0, 0.001, 20
    ) as ahead:  # Faults outlast this timeout.
        assert not all([await ahead.have_passed(number) for number in range(20)])


def test_a_command_with_shares_sends_the_messages_of_its_scenario(tmp_path):
    code = load_code("greedy-3-2-1")
    scenario = Scenario(random_bytes=3, seed=5)
    _, *arguments = shlex.split(Judge(code.name, code, {}, "memory", None).command(scenario))
    assert mac(*arguments, "--out", tmp_path).returncode == 0
    assert results(tmp_path) == scenario.messages(code)
    assert list(map(len, results(tmp_path))) == [9, 6, 3]


@pytest.mark.thorough
@pytest.mark.parametrize("options", [["--users=5"], ["--code=tdma", "--shares=3,1"]])
def test_other_numbers_of_users_pass(options):
    assert mac("chaos", *options, "--runs=13").stdout == "13 run(s), no failure(s)\n"
