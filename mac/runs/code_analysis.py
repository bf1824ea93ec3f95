"""Provides `mac.verify` and `mac.explain`, which load a code and analyse it without a network."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from mac.analysis import explain as explaining, verify as verifying
from mac.analysis.enumeration import Counterexample
from mac.analysis.explanation import Explanation
from mac.analysis.verdict import Verdict
from mac.codes.interface.base import AnyCode, Code
from mac.codes.table.code import TableCode
from mac.codes.table.format import table_text
from mac.codes.table.proof import Unproven
from mac.common import defaults, texts
from mac.common.option_names import option
from mac.common.sizes import whole_number
from mac.common.users import Users
from mac.common.wording import reading
from mac.errors import BadInput, BadRule, CodeError, Failure, MacError, Stalled, Unwritable
from mac.loading import debug_notes, only_users_frames, open_code
from mac.storage import safe


@only_users_frames
def verify(
    code: AnyCode,
    bits: int | None = None,
    *,
    timeout: float = defaults.TIMEOUT,
    debug: bool = False,
    save_table: str | PathLike[str] | None = None,
    users: int | None = None,
    shares: Sequence[int] | str | None = None,
) -> Verdict:
    """Prove a code zero-error, or find a smallest counterexample.

    The result has the keys of `mac verify --json` as attributes: `zero_error` (None if undecided),
    `error`, `counterexample`, `mean_slots` as a Fraction, `max_slots`, `sum_rate` and more. For a
    `CycleCode`, `tree` shows its cycle.

    Args:
        code: A name, a file, a class or an object, as for `run`.
        bits: The longest block to try. By default 4, or a whole codebook, strategy, cycle or table.
        timeout: A named code may take half of this many seconds for one round.
        debug: Run a user's code in this process and thread, so that a debugger can stop in it.
        save_table: A .json file to which to write a `CycleCode`'s table. It loads as a code.
        users: The number of users, for "greedy" or "tdma". Any other code must have so many.
        shares: The ratio of the users' rates, such as (3, 2, 1), likewise.

    >>> import mac
    >>> verdict = mac.verify("two-stage", bits=2)
    >>> verdict.zero_error, verdict.mean_slots, verdict.max_slots
    (True, Fraction(7, 2), 4)
    """
    bits = None if bits is None else whole_number("bits", bits, 1, 1 << 62)
    senders = Users.of(users, shares)
    name, users = Path(str(code)).name, None
    try:
        with open_code(code, timeout, debug, thorough=True, users=senders) as loaded:
            name, users = loaded.name, loaded.users
            if save_table is not None:
                _save_table(loaded, Path(save_table))
            verdict = verifying.verify(loaded, bits)
    except Unproven as fault:
        verdict = Verdict("the file, up to its first fault", Counterexample(str(fault), []))
    except BadRule as bad:
        return _stopped(bad, bad.code, bad.users, bad.is_wrong)
    except Unwritable:
        raise
    except Failure as error:
        # Only a code that raises or breaks a rule is at fault for certain.
        return _stopped(error, name, users, is_wrong=type(error) is CodeError)
    else:
        verdict = replace(verdict, notes=(*verdict.notes, *(debug_notes(loaded) if debug else ())))
    example = verdict.counterexample
    problem = f"{name} is not zero-error: {example.problem}" if example else None
    return replace(verdict, code=name, users=users, zero_error=not example, error=problem)


def _stopped(error: MacError, name: str, users: int | None, is_wrong: bool) -> Verdict:
    """Return the verdict on a code whose verification was ended by `error`."""
    stopped = Verdict("nothing to its end", code=name, users=users, frames=error.frames)
    if not is_wrong:
        is_slow = isinstance(error, Stalled) or isinstance(error.__cause__, Stalled)
        hint = f"; a longer {option('timeout')} may decide it" if is_slow else ""
        return replace(stopped, error=f"undecided: {error}{hint}")
    if error.cases:
        example = Counterexample.undecodable(str(error), name, error.cases)
        stopped = replace(stopped, checked="up to the first fault", counterexample=example)
    return replace(stopped, zero_error=False, error=str(error))


def _save_table(code: Code, path: Path) -> None:
    if not isinstance(code, TableCode):
        raise BadInput(f"{code.name} has no table to save; only a CycleCode is made into one")
    if path.suffix.lower() != ".json":
        raise BadInput(f"a table is loaded only from a name that ends in .json, but this is {path}")
    safe.check_destination(path, code.origin.files)
    data = table_text(code.table).encode()
    with reading(path):
        is_same = path.is_file() and path.stat().st_size == len(data) and path.read_bytes() == data
    safe.write_file(path, data, may_replace=is_same)


@only_users_frames
def explain(
    messages: Sequence[str | bytes],
    code: AnyCode | None = None,
    *,
    text: bool = False,
    debug: bool = False,
    users: int | None = None,
    shares: Sequence[int] | str | None = None,
) -> Explanation:
    """Follow one short block slot by slot.

    The result has the keys of `mac explain --json` as attributes: `inputs`, `sums`, `stages`,
    `known`, `decoded` and more. A notebook shows it as the lab's grid. A user's code prints, and
    stops at breakpoints, only in the calls that it takes to send this block.

    Args:
        messages: For each user a string of 0 and 1, or bytes.
        code: A name, a file, a class or an object, as for `run`, and with the same default.
        text: The strings are texts, and their UTF-8 is sent.
        debug: Run a user's code in this process and thread, so that a debugger can stop in it.
        users: The number of users, which must be that of the messages.
        shares: The ratio of the users' rates, such as (3, 2, 1).

    >>> import mac
    >>> told = mac.explain(["101", "001", "110"])
    >>> told.sums, told.known[3]
    ([2, 1, 2, 2, 1, 1], 'position 1 is 101')
    """
    return explained(messages, code, users, shares, text, debug, with_deductions=True)


def explained(
    messages: Sequence[str | bytes],
    code: AnyCode | None,
    users: int | None,
    shares: Sequence[int] | str | None,
    text: bool,
    debug: bool,
    with_deductions: bool,
) -> Explanation:
    """Send one block with these messages, and return its slot-by-slot account.

    `text` says that strings are texts to send as UTF-8, and not 0s and 1s. `with_deductions` also
    works out which bits are still possible after each sum, for a notebook to draw.
    """
    given = [messages] if isinstance(messages, str | bytes) else messages
    strings = [_bit_string(message, user, text) for user, message in enumerate(given, 1)]
    senders = Users.of(users, shares, len(strings), "messages")
    with open_code(code, debug=debug, users=senders) as loaded:
        explanation = explaining.explain(loaded, strings, with_deductions=with_deductions)
    if text:
        return replace(
            explanation,
            texts=[texts.decoded(texts.from_bit_string(b)) for b in explanation.decoded],
        )
    return explanation


def _bit_string(message: object, user: int, text: bool) -> str:
    if isinstance(message, bytes | bytearray):
        return texts.as_bit_string(bytes(message))
    if text:
        return texts.as_bit_string(texts.encoded(message, user))
    if not isinstance(message, str):
        raise BadInput(f"the message of user {user} must be a string of 0 and 1, or bytes")
    return message
