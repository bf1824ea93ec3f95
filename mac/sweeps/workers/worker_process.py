"""A process of the pool. It answers each line of JSON, a task, with a line that is its outcome."""

from mac.subprocesses import ParentPipes
from mac.sweeps.chunks import Chunk
from mac.sweeps.measure import Task, measure
from mac.sweeps.portable_code import PortableCode

if __name__ == "__main__":
    sweep = ParentPipes()
    while True:
        chunk, code, timeout = sweep.receive()
        sweep.send(measure(Task(Chunk.from_record(chunk), PortableCode(**code), timeout)))
