"""Provides `mac.verify` and `mac.explain`, which load a code and analyse it without a network."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from mac.analysis import explain as explaining, verify as verifying
from mac.analysis.enumeration import Counterexample
from mac.analysis.explanation import Explanation
from mac.analysis.verdict import Verdict
from mac.codes.interface.base import AnyCode
from mac.codes.registry import open_code
from mac.codes.table.proof import Unproven
from mac.common import defaults, texts
from mac.common.sizes import whole_number
from mac.errors import BadInput, CodeError, Failure, Stalled


def verify(code: AnyCode, bits: int | None = None, *, timeout: float = defaults.TIMEOUT) -> Verdict:
    """Prove a code zero-error, or find a smallest counterexample.

    The result has the keys of `mac verify --json` as attributes: `zero_error` (None if undecided),
    `error`, `counterexample`, `mean_slots` as a Fraction, `max_slots`, `sum_rate` and more.

    Args:
        code: A name, a file, a class or an object, as for `run`.
        bits: The longest block to try. By default 4, or a whole codebook, strategy or table.
        timeout: A named code may take half of this many seconds for one round.

    >>> import mac
    >>> verdict = mac.verify("two-stage", bits=2)
    >>> verdict.zero_error, verdict.mean_slots, verdict.max_slots
    (True, Fraction(7, 2), 4)
    """
    bits = None if bits is None else whole_number("bits", bits, 1, 1 << 62)
    name, users = Path(str(code)).name, None
    try:
        with open_code(code, timeout) as loaded:
            name, users = loaded.name, loaded.users
            verdict = verifying.verify(loaded, bits)
    except Unproven as fault:
        verdict = Verdict("the file, up to its first fault", Counterexample(str(fault), []))
    except Failure as error:
        stopped = Verdict("nothing to its end", code=name, users=users)
        # Only a code that raises or breaks a rule is at fault for certain.
        if type(error) is CodeError:
            return replace(stopped, zero_error=False, error=str(error))
        hint = "; a longer --timeout may decide it" if isinstance(error, Stalled) else ""
        return replace(stopped, error=f"undecided: {error}{hint}")
    example = verdict.counterexample
    problem = f"{name} is not zero-error: {example.problem}" if example else None
    return replace(verdict, code=name, users=users, zero_error=not example, error=problem)


def explain(
    messages: Sequence[str | bytes], code: AnyCode = defaults.CODE, *, text: bool = False
) -> Explanation:
    """Follow one short block slot by slot.

    The result has the keys of `mac explain --json` as attributes: `inputs`, `sums`, `stages`,
    `known`, `decoded` and more. A notebook shows it as the lab's grid.

    Args:
        messages: For each user a string of 0 and 1, or bytes.
        code: A name, a file, a class or an object, as for `run`.
        text: The strings are texts, and their UTF-8 is sent.

    >>> import mac
    >>> told = mac.explain(["101", "001", "110"])
    >>> told.sums, told.known[3]
    ([2, 1, 2, 2, 1, 1], 'position 1 is 101')
    """
    return explained(messages, code, text, with_deductions=True)


def explained(
    messages: Sequence[str | bytes], code: AnyCode, text: bool, with_deductions: bool
) -> Explanation:
    """Send one block with these messages, and return its slot-by-slot account.

    `text` says that strings are texts to send as UTF-8, and not 0s and 1s. `with_deductions` also
    works out which bits are still possible after each sum, for a notebook to draw.
    """
    given = [messages] if isinstance(messages, str | bytes) else messages
    strings = [_bit_string(message, user, text) for user, message in enumerate(given, 1)]
    with open_code(code) as loaded:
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
