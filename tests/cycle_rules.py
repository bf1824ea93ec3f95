"""Rules for one cycle, right and wrong, as users write them."""

import mac


class RepeatTies(mac.CycleCode):
    users = 2

    def next_bit(self, role, sent, sums):
        if not sums:
            return mac.FRESH
        return sent[0] if role == 1 else 0


class TwoStage(mac.CycleCode):
    users = 3

    def next_bit(self, role, sent, sums):
        return [sent[0], not sent[0], 0][role - 1] if sums else mac.FRESH


class ThreeStage(mac.CycleCode):
    users = 3

    def next_bit(self, role, sent, sums):
        match sums:
            case []:
                return mac.FRESH
            case [_]:
                return {1: sent[0], 2: 1 - sent[0], 3: mac.FRESH}[role]
            case [first, second] if first == second:
                return {1: mac.FRESH, 2: sent[0], 3: sent[1]}[role]
        return {1: 1 - sent[0], 2: mac.FRESH, 3: sent[1]}[role]


class Echo(RepeatTies):
    """Both users repeat their bit, so a tie is a tie again."""

    def next_bit(self, role, sent, sums):
        return sent[0] if sums else mac.FRESH


def rule(users, next_bit):
    members = {"users": users, "next_bit": staticmethod(next_bit)}
    return type("Rule", (mac.CycleCode,), members)
