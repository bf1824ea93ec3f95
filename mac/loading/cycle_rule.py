"""Loads a user's `CycleCode`: has its rule unrolled, and checks that the answers do not change."""

import pickle
from contextlib import suppress

from mac.codes.cycle.code import UnrolledCode
from mac.codes.cycle.unroll import Cycle
from mac.codes.interface.base import Origin, Packed
from mac.errors import BadRule, CodeError, PartyDied, Stalled
from mac.loading.host import Profile
from mac.loading.party import Party
from mac.loading.questions import Request


def unrolled(party: Party, thorough: bool) -> UnrolledCode:
    """Return the table code for the rule that `party` holds, or raise `BadRule`.

    Every question is asked a second time. With `thorough`, it is asked many times.
    """
    profile = party.profile()
    try:
        cycle = _steady_cycle(party, thorough)
    except CodeError as error:
        raise _bad_rule(error, profile) from error
    code = UnrolledCode(profile.name, cycle, profile.block_bits, profile.batch_bits)
    # The table alone identifies the code, so an edit that changes no answer changes nothing.
    copy = Packed(pickle.dumps(code), is_table=True)
    code.origin = Origin(files=profile.origin.files, spec=profile.origin.spec, packed=copy)
    return code


def _steady_cycle(party: Party, thorough: bool) -> Cycle:
    try:
        cycle: Cycle = party.ask(Request("unroll"))
    except (Stalled, PartyDied):
        raise
    except CodeError:
        with suppress(Stalled, PartyDied):  # An answer that changes may be the real cause.
            _repeat_questions(party, thorough)
        raise
    _repeat_questions(party, thorough)
    return cycle


def _repeat_questions(party: Party, thorough: bool) -> None:
    while party.ask(Request("ask_again", (0, thorough), quiet=True)):
        pass
    if change := party.ask(Request("close_log", (0,))):
        raise CodeError(change.as_problem("the rule")) from None


def _bad_rule(error: CodeError, profile: Profile) -> BadRule:
    is_wrong = type(error) is CodeError
    verdict = "is not zero-error" if is_wrong else "cannot be proven or run"
    bad = BadRule(f"{profile.name} {verdict}: {error}")
    bad.code, bad.users, bad.is_wrong = profile.name, profile.users, is_wrong
    bad.frames, bad.cases = error.frames, error.cases
    return bad
