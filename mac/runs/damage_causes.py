"""Says why messages arrived damaged although they should not have, and what would help."""

from mac.codes.interface.base import Code
from mac.codes.interface.traits import traits_of
from mac.common import defaults
from mac.common.option_names import typed
from mac.faults import Fault
from mac.protocol.settings import Settings
from mac.remedies.arq import best_block_bits, chance_of_passing

ACCEPTED_RISK = 1e-4  # that the advised options fail too

_BEYOND_REPAIR = {
    "feedback-noise": "an encoder that mishears does not know the decoder's errors",
    "stuck": "a user that is stuck cannot tell of its errors",
    "slip": "a user whose bits come late cannot tell of its errors",
}


def causes_of_damage(code: Code, settings: Settings, bits: int, given_up: int) -> list[str]:
    """Return sentences on why messages arrived damaged, and on which options would help.

    `bits` is the messages' length, and `given_up` counts the blocks that error correction gave up
    on.
    """
    faults = [fault for fault in settings.faults if fault.layer == "channel" and not fault.inert]
    kinds = {fault.kind for fault in faults}
    causes = [_why_repair_failed(kinds, given_up)] if settings.repair else []
    if given_up and not faults and (why := traits_of(code).why_given_up):
        causes.append(why)
    if settings.attempts and given_up:
        causes.append(f"ARQ gave up on {given_up} block(s) after {settings.attempts} attempt(s)")
    if kinds & {"stuck", "slip"}:  # no attempt would ever pass
        return causes
    if settings.repair:
        faults = [fault for fault in faults if fault.kind != "noise"]
    if faults and causes:
        causes.append(_arq_that_works(code, settings, faults, bits))
    return causes


def _why_repair_failed(kinds: set[str], given_up: int) -> str:
    for kind, reason in _BEYOND_REPAIR.items():
        if kind in kinds:
            return f"repair cannot work under {kind}: {reason}"
    if given_up:
        return f"repair gave up on {given_up} block(s): there is too much noise"
    return "repair saw no error, so the nodes do not all decode alike"


def _arq_that_works(code: Code, settings: Settings, faults: list[Fault], bits: int) -> str:
    clean = 1.0  # the chance that one slot is spared
    for fault in faults:
        listeners = 1 if fault.kind == "noise" or fault.node else code.users
        clean *= (1 - (fault.p if fault.burst is None else fault.burst_entry)) ** listeners
    # On short blocks a code may fall to the rate of taking turns, so the estimate allows for that.
    block_bits = best_block_bits(1 - clean, code.users)
    failing = 1 - chance_of_passing(block_bits, 1 - clean, code.users)
    limit = settings.attempts or defaults.ARQ_LIMIT
    for attempts in (limit, defaults.ARQ_LIMIT, 1000, 10_000):
        if -(-bits // block_bits) * failing**attempts < ACCEPTED_RISK:
            options: dict[str, int] = {} if settings.attempts else {"arq": True}
            options["block_bits"] = block_bits
            if attempts != limit:
                options["arq_limit"] = attempts
            return f"under this noise, give {typed(**options)}"
    if all(fault.kind == "noise" for fault in faults):
        return f"no block length lets ARQ pass under this noise; try {typed(repair=True)}"
    return "no block length lets ARQ pass under this noise"
