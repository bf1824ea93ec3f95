from random import Random

from mac.nodes.assembly import NodeContext
from mac.protocol import wire
from mac.protocol.events import Observers
from mac.protocol.links import Epoch


def at_time_zero(*listeners):
    return NodeContext(Observers(listeners), 0.0, Random(0), Epoch())


class Driven:
    """A `node` on a clock that the test winds. Subclasses say how to read what it `sent`."""

    now = 0.0

    def wait(self, seconds):
        self.now += seconds
        self.node.tick(self.now)
        return self.sent()

    def take_outgoing(self):
        sent = [(peer, wire.decode(frames)) for peer, frames in self.node.outgoing]
        self.node.outgoing.clear()
        return sent
