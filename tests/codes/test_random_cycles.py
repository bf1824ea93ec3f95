"""Random rules are unrolled, and checked against sending every tuple of messages through them."""

import random
from collections import Counter, defaultdict
from fractions import Fraction
from functools import cache
from itertools import product

import pytest
from cycle_rules import rule

import mac
from mac.codes.table.rate import exact_sum_rate
from mac.errors import BadRule
from mac.loading import load_code


def random_rule(seed, slots, redraws):
    """A rule that falls silent after so many slots. `redraws` varies it after particular sums."""

    @cache
    def drawn_bit(role, sent, sums):
        draw = random.Random(f"{seed} {role} {sent} {sums} {redraws[sums]}")
        fresh = draw.random() < 0.9 * 0.3 ** len(sums)
        return mac.FRESH if fresh else draw.randrange(2)

    # The proof that a rule stays silent for ever cannot see through a cache.
    def next_bit(role, sent, sums):
        return 0 if len(sums) >= slots else drawn_bit(role, sent, sums)

    return next_bit


def brute_force(next_bit, users, slots):
    """Play all messages for all slots. Only then see where their sums tell the bits read."""
    reads, onward = defaultdict(list), defaultdict(set)
    for messages in product(product("01", repeat=slots), repeat=users):
        sent, read, sums = [()] * users, [""] * users, ()
        for _ in range(slots):
            for user in range(users):
                bit = next_bit(user + 1, sent[user], sums)
                if bit is mac.FRESH:
                    bit = int(messages[user][len(read[user])])
                    read[user] += str(bit)
                sent[user] += (bit,)
            onward[sums].add(total := sum(own[-1] for own in sent))
            sums += (total,)
            reads[sums].append(tuple(read))
    decided = {sums for sums in reads if len(set(reads[sums])) == 1}
    reached = [s for s in [(), *reads] if not any(s[:n] in decided for n in range(len(s)))]
    ends = {sums: reads[sums] for sums in reached if sums in decided}
    endless = [sums for sums in reached if sums not in decided and len(sums) == slots]
    idle = [sums for sums in reached if sums not in decided and len(onward[sums]) == 1]
    return ends, endless, idle


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("users", "slots", "seeds"),
    [
        (2, 3, 12),
        (2, 4, 25),
        (3, 3, 8),
    ],
)
def test_the_verdict_the_decoder_and_the_rate_are_those_of_brute_force(users, slots, seeds):
    seen = Counter()
    for seed in range(seeds):
        redraws, draw = Counter(), random.Random(seed)
        for _ in range(60):  # Few random rules are right, so the faulty part is drawn again.
            next_bit = random_rule(seed, slots, redraws.copy())
            ends, endless, idle = brute_force(next_bit, users, slots)
            if not (endless or idle):
                break
            with pytest.raises(BadRule) as refusal:
                load_code(rule(users, next_bit))
            assert refusal.value.is_wrong == bool(endless)
            seen["wrong" if endless else "idle"] += 1
            for sums in {*idle, *(each[:-1] for each in endless)}:
                redraws[sums[:-1] if draw.random() < 0.1 else sums] += 1
        else:
            continue
        code = load_code(rule(users, next_bit))
        assert dict(code.leaves) == {sums: reads[0] for sums, reads in ends.items()}
        bits = sum(len("".join(read)) for reads in ends.values() for read in reads)
        rate = Fraction(bits, sum(len(sums) * len(reads) for sums, reads in ends.items()))
        assert code.sum_rate == exact_sum_rate(code.table) == rate
        sent = [draw.randbytes(40) for _ in range(users)]
        assert mac.run(sent, code=code, transport="memory").messages == sent
        seen["right"] += 1
    assert seen["right"] >= seeds / 2
    assert seen["wrong"]
