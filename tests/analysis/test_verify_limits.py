"""Passing a limit of the product leaves a code undecided, and the user is told how to go on."""

import pytest
from cycle_rules import rule

import mac
from mac import FRESH
from mac.codes.interface import parties, traits


def late_turns(slots, with_decoder=False, **members):
    """A right strategy: user 1 speaks in the first of so many slots, and user 2 in the last."""

    def next_bit(self, user, message, sums):
        return message if len(sums) == (user - 1) * (slots - 1) else 0

    def messages(self, sums):
        return (sums[0], sums[-1]) if len(sums) == slots else None

    members |= {"sizes": (2, 2), "next_bit": next_bit}
    members |= {"messages": messages} if with_decoder else {}
    return type("LateTurns", (mac.StrategyCode,), members)


@pytest.mark.thorough
@pytest.mark.parametrize("with_decoder", [False, True])
def test_a_strategy_that_is_longer_than_the_default_is_undecided(with_decoder):
    verdict = mac.verify(late_turns(50, with_decoder))
    assert (verdict.zero_error, verdict.counterexample) == (None, None)
    advice = "after 48 slots, which is the default of `max_slots`; if the code needs more, set"
    assert advice in verdict.error
    run = mac.run(code=late_turns(50, with_decoder), random_bytes=1, transport="memory")
    assert advice in run.error
    verdict = mac.verify(late_turns(50, with_decoder, max_slots=50))
    assert (verdict.zero_error, verdict.max_slots) == (True, 50)


@pytest.mark.thorough
def test_the_advice_holds_beyond_the_limit_for_blocks(monkeypatch):
    monkeypatch.setattr(parties, "MAX_SLOTS_PER_BIT", 1)
    monkeypatch.setattr(traits, "_UNKNOWN", traits.Traits(spare_slots=0))
    assert mac.verify(late_turns(50, max_slots=50)).zero_error is True


@pytest.mark.parametrize("with_decoder", [False, pytest.param(True, marks=pytest.mark.thorough)])
def test_a_strategy_that_passes_its_own_limit_is_wrong(with_decoder):
    verdict = mac.verify(late_turns(50, with_decoder, max_slots=49))
    assert verdict.zero_error is False
    assert "`max_slots`" in verdict.error


def long_cycle(slots):
    """A right rule. After a tie, user 2 sends fresh bits until a 1, or until the slots are up."""

    def next_bit(role, sent, sums):
        if not sums:
            return FRESH
        if len(sums) == slots - 1 or (len(sums) > 1 and sums[-1]):
            return sent[0] if role == 1 else 0
        return FRESH if role == 2 else 0

    return rule(2, next_bit)


@pytest.mark.thorough
@pytest.mark.parametrize("slots", [257, 1100])
def test_a_long_cycle_is_undecided_until_its_limit_is_raised(slots):
    verdict = mac.verify(long_cycle(slots))
    assert (verdict.zero_error, verdict.counterexample) == (None, None)
    assert "after 256 slots" in verdict.error
    assert "raise `max_slots`" in verdict.error
    raised = type("Raised", (long_cycle(slots),), {"max_slots": slots})
    verdict = mac.verify(raised)
    assert (verdict.zero_error, verdict.max_slots) == (True, slots)
    assert len(str(verdict.tree).splitlines()) > slots
    sent = [b"\xff" * 200, bytes(200)]
    assert mac.run(sent, code=raised, transport="memory").messages == sent


def swallowing(sums):
    try:
        return sums[60] >= 0
    except LookupError:
        return False


@pytest.mark.thorough
@pytest.mark.parametrize(
    "is_time",
    [
        lambda sums: len(sums) > 60,
        lambda sums: sums[60:],
        lambda sums: sum(1 for _ in sums) > 60,
        lambda sums: sums.count(0) > 60,
        lambda sums: sums == (0,) * 60 or sums == (1,) + (0,) * 59,
        swallowing,
    ],
)
def test_no_way_of_waiting_is_taken_for_waiting_for_ever(is_time):
    def next_bit(self, user, message, sums):
        return message if (is_time(sums) if user == 2 else not sums) else 0

    code = type("Waiting", (mac.StrategyCode,), {"sizes": (2, 2), "next_bit": next_bit})
    assert mac.verify(code, debug=True).zero_error is None
    assert mac.verify(type("Raised", (code,), {"max_slots": 99}), debug=True).zero_error is True


def test_a_code_that_runs_out_of_memory_is_undecided():
    hungry = type("Hungry", (late_turns(2),), {"next_bit": lambda *_: len(bytes(1 << 62))})
    verdict = mac.verify(hungry)
    assert verdict.zero_error is None
    assert "MemoryError" in verdict.error
