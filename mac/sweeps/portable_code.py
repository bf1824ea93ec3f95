"""Brings a sweep's codes to its worker processes, and keeps them loaded there between runs."""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from secrets import token_hex
from threading import get_ident
from typing import Self

from mac.codes.interface.base import Code, Packed
from mac.errors import BadInput, Failure
from mac.loading import open_code, portable
from mac.storage.safe import scratch_folder
from mac.sweeps.plan import Plan
from mac.sweeps.plan_codes import locate_code

# Loading a code takes longer than a chunk does. Dask's threads must not share its processes.
_loaded: dict[tuple[int, str], tuple[Code, ExitStack]] = {}


@dataclass(frozen=True)
class PortableCode:
    """What a sweep's worker needs to load a code, and to check that the code has not changed.

    `source` is the content of the code's file, for a worker on a machine that does not have it.
    """

    spec: str | Packed
    fingerprint: str
    imports: Mapping[str, str]
    source: bytes | None = None
    stays_here: bool = False
    """True if the code cannot be pickled, so that only the sweep's own thread can run it."""
    sweep: str = field(default_factory=token_hex)
    """A random token, so that a worker which outlives this sweep loads the code afresh later."""

    @classmethod
    def of(cls, plan: Plan, name: str, for_cluster: bool) -> Self:
        """Return what a worker needs to load the plan's code with this name.

        With `for_cluster`, the content of the code's file is included, for other machines.
        """
        code = plan.codes[name]
        identity = code.fingerprint, code.origin.imports
        if code.origin.spec and not code.origin.packed:
            file, rest = locate_code(name, plan.file)
            if file and for_cluster:
                return cls(file.name + rest, *identity, file.read_bytes())
            return cls(code.origin.spec, *identity)
        try:
            return cls(portable(code), *identity)
        except BadInput:
            if for_cluster or any(point.timed and point.code == name for point in plan.points):
                raise
        local, resources = cls(name, *identity, stays_here=True), ExitStack()
        _loaded[get_ident(), local.sweep] = resources.enter_context(open_code(code)), resources
        return local

    def load(self, timeout: float) -> Code:
        """Return the code, which this thread loads only once and keeps until `unload`."""
        if (key := (get_ident(), self.sweep)) not in _loaded:
            with ExitStack() as resources:
                _loaded[key] = self._load(timeout, resources), resources.pop_all()
        return _loaded[key][0]

    def _load(self, timeout: float, resources: ExitStack) -> Code:
        spec = self.spec
        if self.source is not None:
            file, rest = locate_code(str(spec), None)
            assert file is not None
            file = resources.enter_context(scratch_folder()) / file.name
            file.write_bytes(self.source)
            spec = f"{file}{rest}"
        code = resources.enter_context(open_code(spec, timeout))
        if code.fingerprint != self.fingerprint or code.origin.changed_since(self.imports):
            raise Failure(f"the code {code.name} has changed since the sweep began")
        return code


def unload(sweeps: set[str]) -> None:
    """Close the codes that this process has loaded for the sweeps whose ids are in `sweeps`."""
    for key in [key for key in list(_loaded) if key[1] in sweeps]:
        _loaded.pop(key)[1].close()
