"""`mac verify` fails a code whose answers change, or whose decoder names no real message."""

import json
import re

import numpy as np
import pytest
import unsteady_codes as codes
from commands import mac as command
from unsteady_codes import ByRounds, BySlots, ByStrategy, with_habit

import mac

FORMS = [ByStrategy, BySlots, ByRounds]
thorough = pytest.mark.thorough


def problem_of(code, bits=None):
    verdict = mac.verify(code, bits)
    assert verdict.zero_error is False
    return verdict.counterexample.problem


@pytest.mark.parametrize("bits", [1, pytest.param(None, marks=thorough)])
@pytest.mark.parametrize("party", [2, pytest.param("decoder", marks=thorough)])
@pytest.mark.parametrize("form", FORMS)
def test_a_second_answer_is_named_as_the_cause(form, party, bits):
    problem = problem_of(with_habit(form, party, codes.when_asked_again()), bits)
    assert "gave two answers to one question" in problem
    if party == 2:
        assert problem.startswith("encoder 2 ")
    elif form is ByRounds:
        assert problem.startswith("the decoder ")
    else:  # Every party asks `messages` whether the block has ended.
        assert ": messages(" in problem


@thorough
@pytest.mark.parametrize(
    ("form", "pattern"),
    [
        (
            ByStrategy,
            r"next_bit\(user=2, message=(.), sums=\(.,\)\) gave (.) at first, .* gave (.);",
        ),
        (BySlots, r"next_bit\(user=2, message=\((.),\), sums=\(.,\)\) gave (.) at .* gave (.);"),
        (ByRounds, r"for the message (.), after the sums \(.,\), it sent (.) at .* it sent (.);"),
    ],
)
def test_the_question_and_both_answers_are_shown(form, pattern):
    problem = problem_of(with_habit(form, 2, codes.at_call(200)), bits=1)
    message, first, later = map(int, re.search(pattern, problem).groups())
    assert (first, later) == (message, 1 - message)


@thorough
@pytest.mark.parametrize("party", [1, pytest.param("decoder", marks=thorough)])
@pytest.mark.parametrize(
    ("form", "cause", "arguments"),
    [
        (ByStrategy, codes.at_call, [5000]),
        (ByStrategy, codes.by_its_own_generator, [0.02]),
        (ByStrategy, codes.by_its_own_generator, [0.001]),
        (ByStrategy, codes.on_a_low_draw, []),
        (BySlots, codes.at_call, [5000]),
        (BySlots, codes.on_a_high_draw_of_numpy, []),
        (ByRounds, codes.by_its_own_generator, [0.02]),
        (ByRounds, codes.on_a_low_draw, []),
    ],
)
def test_rare_chance_and_late_state_are_found(form, cause, arguments, party):
    code = with_habit(form, party, cause(*arguments))
    assert "two answers" in problem_of(code, None if form is ByStrategy else 1)


@thorough
def test_a_code_that_raises_only_when_asked_again_is_told_so():
    errs = codes.when_asked_again()
    code = with_habit(ByStrategy, 1, lambda question: errs(question) and 1 / 0)
    assert "and later it raised ZeroDivisionError" in problem_of(code)


@thorough
def test_a_change_that_breaks_a_rule_is_named_in_place_of_the_rule():
    errs = codes.at_call(3)

    class Hesitant(ByRounds):
        def decode(self, lengths):
            return super().decode(lengths + errs(()))

    assert "asked for 2 slot(s)" in problem_of(Hesitant, bits=1)


@thorough
@pytest.mark.parametrize("form", FORMS)
def test_state_and_chance_that_change_no_answer_are_allowed(form):
    assert mac.verify(with_habit(form, 1, codes.never_but_draws_and_remembers()), 1).zero_error


@thorough
def test_equal_answers_may_differ_in_type_and_share_a_buffer():
    class Thrifty(ByStrategy):
        found, calls = np.zeros(2, int), 0

        def next_bit(self, user, message, sums):
            self.calls += 1
            return (int, bool, np.uint8)[self.calls % 3](super().next_bit(user, message, sums))

        def messages(self, sums):
            if len(sums) < 2:
                return None
            self.found[:] = sums
            return self.found

    assert mac.verify(Thrifty).zero_error


def shifted(first, second):
    class Shifted(ByStrategy):
        def messages(self, sums):
            return (sums[0] + first, sums[1] + second) if len(sums) == 2 else None

    return Shifted


@thorough
@pytest.mark.parametrize(
    ("shifts", "bits", "told"),
    [((-2, 0), None, "-2 for user 1"), ((0, 2), 2, "2 for user 2"), ((0, 3), None, "3 for user 2")],
)
def test_a_decoder_must_name_messages_that_exist(shifts, bits, told):
    assert problem_of(shifted(*shifts), bits) == (
        "the decoder names a message that does not exist: "
        f"messages(sums=(0, 0)) gave {told}, whose messages are 0 to 1"
    )


@thorough
def test_a_strategy_inside_another_code_must_name_messages_that_exist():
    inner = shifted(0, 2)()

    class Outer(mac.Code):
        users, encode, decode = 2, inner.encode, inner.decode

    assert "does not exist" in problem_of(Outer, bits=1)


@thorough
def test_in_a_run_a_message_that_does_not_exist_is_a_guess():
    job = {"random_blocks": 3, "faults": ["noise:p=0.01"], "transport": "memory"}
    plain, beyond = (mac.run(code=shifted(shift, 0), **job) for shift in (0, 2))
    assert (beyond.slots, beyond.bit_errors) == (plain.slots, plain.bit_errors)
    assert plain.bit_errors > 0


def test_the_command_ends_with_status_1(here):
    (here / "coin.py").write_text(
        "import random, mac\n"
        "class Coin(mac.StrategyCode):\n"
        "    sizes = 2, 2\n"
        "    def next_bit(self, user, message, sums):\n"
        "        return message if user == len(sums) + 1 else int(random.random() < 0.01)\n"
        "    def messages(self, sums):\n"
        "        return sums if len(sums) == 2 else None\n"
    )
    done = command("verify", "coin.py", "--json")
    assert (done.returncode, json.loads(done.stdout)["zero_error"]) == (1, False)
    assert "Coin is not zero-error: encoder 1 gave two answers to one question" in done.stderr
