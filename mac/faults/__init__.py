"""Defines and parses fault specs, such as `drop:p=0.2,node=1`.

`KINDS` lists the kinds of fault and the keys that each takes. `parse_faults` turns specs into
`Fault` objects, and for a mistyped spec suggests the spelling that was probably meant. The faults
are injected elsewhere: channel faults in `mac.channel`, link faults in `mac.protocol.links`, and
process faults in `mac.protocol.node`.
"""

from mac.faults.kinds import CHANNEL, KINDS, Fault
from mac.faults.parsing import parse_faults

__all__ = ["CHANNEL", "KINDS", "Fault", "parse_faults"]
