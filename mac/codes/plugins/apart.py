"""Runs each party of a user's code in a process of its own, as a run over sockets does.

Nothing less keeps them apart: state can hide in a class, a module, a cache or the environment.
"""

import weakref
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any

import numpy as np

from mac.bits import Bits
from mac.codes.interface.base import Code, Packed
from mac.codes.interface.transmit import transmit
from mac.codes.plugins.host import Profile
from mac.codes.plugins.hosted import DECODER, HostedCode
from mac.codes.plugins.party_process import Party
from mac.errors import BadInput, CodeError, CutOff

PROBE_BITS = 1024
SHARES_STATE = (
    "the code works only while all its parties are in one process, so they share state; "
    "an encoder may know only its message and the sums, and the decoder only the sums"
)


class ApartCode(HostedCode):
    """The processes start when first needed, and again after `close`.

    `portable` gives what another process needs to load the code: its name, or itself.
    """

    def __init__(
        self,
        start: Callable[[], Party],
        portable: Callable[[], str | Packed],
        profile: Profile | None = None,
    ) -> None:
        self.portable, self._start = portable, start
        self._processes: dict[int, Party] = {}
        self._shares_state: dict[int, bool] = {}
        weakref.finalize(self, _end, self._processes)
        if profile is None:
            self._processes[DECODER] = start()
            try:
                profile = self._processes[DECODER].profile()
            except BaseException:
                self.close()
                raise
        super().__init__(profile)

    @property
    def in_memory(self) -> bool:
        """Whether it has no name that another process could load."""
        try:
            return isinstance(self.portable(), Packed)
        except BadInput:
            return True

    def warm_up(self) -> None:
        parties = range(self.users + 1)
        for party in set(parties) - set(self._processes):  # first all, so they load side by side
            self._processes[party] = self._start()
        for party in parties:
            self._hook(party, "warm_up")

    def load_kernels(self, bits: int) -> None:
        for party in range(self.users + 1):
            self._hook(party, "load_kernels", bits)

    def close(self) -> None:
        _end(self._processes)

    def shares_state(self, block_bits: int) -> bool:
        """Whether blocks of about this length arrive only when the parties are together."""
        length = min(block_bits, PROBE_BITS)
        if length not in self._shares_state:
            self._shares_state[length] = (
                not _delivers(self, length)
                and self._delivers_afresh(_TogetherCode, length)
                and not self._delivers_afresh(ApartCode, length)
            )
        return self._shares_state[length]

    def _delivers_afresh(self, kind: type["ApartCode"], length: int) -> bool:
        with closing(kind(self._start, self.portable, self.profile)) as code:
            return _delivers(code, length)

    def _ask(self, party: int, *question: Any) -> Any:
        if party not in self._processes:
            self._processes[party] = self._start()
        process = self._processes[party]
        try:
            if process.profile() != self.profile:
                raise CutOff("it has changed since this job began")
            return process.ask(*question)
        except BaseException as error:
            if type(error) is not CodeError:  # an answer may still be on its way
                self.close()
            raise


class _TogetherCode(ApartCode):
    def _ask(self, party: int, *question: Any) -> Any:
        return super()._ask(DECODER, *question)


def with_cause(problem: str, code: Code, block_bits: int) -> str:
    """Add to a failure that its cause is shared state, if it is."""
    shares = isinstance(code, ApartCode) and code.shares_state(block_bits)
    return f"{problem}; {SHARES_STATE}" if shares and SHARES_STATE not in problem else problem


@contextmanager
def naming_causes(code: Code, block_bits: int) -> Iterator[None]:
    try:
        yield
    except CutOff:
        raise
    except CodeError as error:
        raise CodeError(with_cause(str(error), code, block_bits)) from error


def end_processes(code: Code) -> None:
    if isinstance(code, ApartCode):
        code.close()


def _delivers(code: Code, length: int) -> bool:
    lengths = np.full(max(min(code.batch_bits, PROBE_BITS // 4) // length, 1), length)
    random = np.random.default_rng(0)
    try:
        widths = [code.message_bits(user, lengths) for user in range(1, code.users + 1)]
        sent = [Bits.from_bytes(random.bytes(int(bits.sum()) // 8 + 1), bits) for bits in widths]
        decoded = transmit(code, lengths, sent).decoded
    except CodeError:
        return False
    return all(mine.data == theirs.data for mine, theirs in zip(sent, decoded, strict=True))


def _end(processes: dict[int, Party]) -> None:
    while processes:
        processes.popitem()[1].end()
