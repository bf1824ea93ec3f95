"""Says in a sentence why the encoders send what they do in each stage of a code.

The lab's page shows that sentence in the caption of every slot of the stage.
"""

from mac.codes.interface.base import Code
from mac.codes.interface.traits import traits_of
from mac.codes.recommended import code_for_repair

_ANY_CODE = "Each user sends what the code makes of its message and of the sums so far."


def rule_of_stage(code: Code, stage: str, repair: bool) -> str:
    """Return the rule by which the encoders choose their bits in the stage with this label.

    `code` is the one that really sends the bits, so for short messages it may be a code's fallback.
    `repair` says that the run also has the stages in which errors are corrected.
    """
    rules = {**traits_of(code).stage_rules, **(_repair_rules(code.users) if repair else {})}
    return rules.get(stage, _ANY_CODE)


def _repair_rules(users: int) -> dict[str, str]:
    lists = "Repair: the users send the places of their bits that arrived wrong"
    by_code = traits_of(code_for_repair(users)).stage_rules
    return {
        "ok": "Repair: the users vote. A user sends 1 if what it sent last was heard wrongly.",
        "n": "Repair: in turns, the users say how long their lists of errors are.",
        "f": f"{lists}, in turns, and repeat each bit.",
        **{f"f{stage}": f"{lists}. {rule}" for stage, rule in by_code.items()},
    }
