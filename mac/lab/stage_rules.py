"""Says in a sentence why the encoders send what they do in each stage of a code.

The lab's page shows that sentence in the caption of every slot of the stage.
"""

from collections.abc import Mapping

from mac.codes.chang_weldon import ChangWeldon
from mac.codes.codebook import CodebookCode
from mac.codes.gaarder_wolf import GaarderWolf
from mac.codes.interface.base import Code
from mac.codes.repeat_ties import RepeatTies
from mac.codes.table.code import TableCode
from mac.codes.tdma import Tdma
from mac.codes.three_stage import ORDERS, ThreeStage
from mac.codes.two_stage import TwoStage

_OWN_BIT = "Each user sends its own bit."
_SECOND_SLOT = "user 1 repeats its bit, user 2 sends the opposite of its bit, and user 3 sends 0."
_TWO_STAGE = {"1": _OWN_BIT, "2": f"The first sum was 1 or 2, so {_SECOND_SLOT}"}
_ANY_CODE = "Each user sends what the code makes of its message and of the sums so far."


def rule_of_stage(code: Code, stage: str, repair: bool) -> str:
    """Return the rule by which the encoders choose their bits in the stage with this label.

    `code` is the one that really sends the bits, so for short messages it may be a code's fallback.
    `repair` says that the run also has the stages in which errors are corrected.
    """
    rules = {**_rules(code), **(_repair_rules(code.users) if repair else {})}
    return rules.get(stage, _ANY_CODE)


def _rules(code: Code) -> Mapping[str, str]:
    match code:
        case TwoStage():
            return _TWO_STAGE
        case ThreeStage():
            return _three_stage_rules()
        case Tdma():
            return _turns(code.users)
        case ChangWeldon():
            return {"1": _OWN_BIT, "2": f"Whatever the first sum was, {_SECOND_SLOT}"}
        case RepeatTies():
            return {"1": _OWN_BIT, "2": "The first sum was 1, so user 1 repeats its bit alone."}
        case GaarderWolf():
            return {
                "1": _OWN_BIT,
                "2": "Both users know user 1's bits where the sum was 1. They send those "
                "together, with each sum as a digit in base 3.",
            }
        case CodebookCode():
            return {"": "Each user sends a bit of the word that its message picks from its list."}
        case TableCode():
            return {
                "table": "Each user sends 0, 1 or a new bit of its message, as the code's table "
                "says for the sums so far.",
                "tail": "The users take turns to send any bits that the table has left over. Each "
                "ends its turn with a 1 if it needs another.",
            }
    return {}


def _turns(users: int) -> dict[str, str]:
    return {
        str(user): f"It is user {user}'s turn, so it sends its bit while the others send 0."
        for user in range(1, users + 1)
    }


def _three_stage_rules() -> dict[str, str]:
    rules = {stage: f"Two-stage sends the last bits. {rule}" for stage, rule in _TWO_STAGE.items()}
    for turn, (first, second, third) in zip("abc", ORDERS, strict=True):
        rules[f"{turn}1"] = "Each user sends a new bit of its message."
        rules[f"{turn}2"] = (
            f"The first sum was 1 or 2, so user {first} repeats its bit, user {second} sends the "
            f"opposite of its bit, and user {third} sends a new bit."
        )
        rules[f"{turn}3"] = (
            f"The second sum was 1 or 2 as well. User {third} and one other user know user "
            f"{third}'s new bit, and both send it. The remaining user sends a new bit."
        )
    return rules


def _repair_rules(users: int) -> dict[str, str]:
    lists = "Repair: the users send the places of their bits that arrived wrong"
    by_code = _TWO_STAGE if users == 3 else _turns(users)
    return {
        "ok": "Repair: the users vote. A user sends 1 if what it sent last was heard wrongly.",
        "n": "Repair: in turns, the users say how long their lists of errors are.",
        "f": f"{lists}, in turns, and repeat each bit.",
        **{f"f{stage}": f"{lists}. {rule}" for stage, rule in by_code.items()},
    }
