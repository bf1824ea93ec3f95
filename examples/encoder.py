"""An encoder for `two-stage`, written from docs/protocol.md. It imports nothing from `mac`.

mac run --encoder '2=python examples/encoder.py {endpoint} {user} {file}'
"""

import random
import sys
import time
import zlib
from pathlib import Path

import msgpack
import xxhash
import zmq

HEARTBEAT, GOODBYE_PAUSE, GOODBYES, PATIENCE = 0.125, 0.05, 16, 60
WINDOW = 256


def bits_of(data):
    return [byte >> shift & 1 for byte in data for shift in range(7, -1, -1)]


def packed(bits):
    return int("0" + "".join(map(str, bits)) + "0" * (-len(bits) % 8), 2).to_bytes(
        -(-len(bits) // 8)
    )


def fitted(items, length):
    return items[:length] + [0] * (length - len(items))


def checksum(header, planes):
    return xxhash.xxh3_64_digest(header + b"".join(map(xxhash.xxh3_64_digest, planes)))


def two_stage(user, blocks):
    """Yields each round's bits and is sent its sums, both as a list for each block."""
    sums = yield blocks
    yield [
        [(bit, 1 - bit, 0)[user - 1] for bit, total in zip(*pair, strict=True) if total in (1, 2)]
        for pair in zip(blocks, sums, strict=True)
    ]


class Job:
    """One attempt at a batch. `piece` is the answer to the question for `step`."""

    def __init__(self, user, data, start):
        size, first = start["block_bits"], start["first_block"] * start["block_bits"]
        lengths = [size] * (start["blocks"] - 1) + [start["last_bits"]]
        bits = bits_of(data[first // 8 : (first + sum(lengths)) // 8 + 1])[first % 8 :]
        blocks = [
            fitted(bits[n * size : (n + 1) * size], length) for n, length in enumerate(lengths)
        ]
        if start.get("repeat") is not None:
            blocks = [
                b for b, again in zip(blocks, bits_of(start["repeat"]), strict=False) if again
            ]
        if start["check"]:
            blocks = [block + bits_of(zlib.crc32(packed(block)).to_bytes(4)) for block in blocks]
        self.code, self.piece_slots, self.step = two_stage(user, blocks), start["piece"], 0
        self.open_round(next(self.code), start.get("lengths"))

    def open_round(self, blocks, lengths):
        self.own = self.lengths = [len(block) for block in blocks]
        if lengths is not None:  # this encoder may have misheard, and the decoder's view counts
            self.lengths = [int.from_bytes(lengths[n : n + 4]) for n in range(0, len(lengths), 4)]
        self.bits = [
            bit for pair in zip(blocks, self.lengths, strict=True) for bit in fitted(*pair)
        ]
        self.sums = []

    @property
    def piece(self):
        return self.bits[len(self.sums) : len(self.sums) + self.piece_slots]

    def hear(self, feedback):
        """Returns whether the job goes on."""
        low, high = map(bits_of, feedback["planes"])
        self.sums += [low[slot] + 2 * high[slot] for slot in range(len(self.piece))]
        self.step += 1
        if len(self.sums) < len(self.bits):
            return True
        if feedback.get("round") is None:
            return False
        sums = iter(self.sums)
        by_block = [[next(sums) for _ in range(length)] for length in self.lengths]
        self.open_round(
            self.code.send(list(map(fitted, by_block, self.own))), feedback.get("lengths")
        )
        return True


class Encoder:
    def __init__(self, endpoint, user, data):
        self.user, self.data, self.token = user, data, random.getrandbits(62)
        self.jobs, self.challenge = {}, None
        self.socket = zmq.Context().socket(zmq.DEALER)
        self.socket.connect(endpoint)

    def send(self, kind, planes=(), **fields):
        header = msgpack.packb(
            {"v": 1, "type": kind, "user": self.user, "token": self.token} | fields
        )
        self.socket.send_multipart([checksum(header, planes) + header, *planes])

    def receive(self, seconds):
        """The next message, or None after so many seconds, or {} for one that is to be dropped."""
        if not self.socket.poll(1000 * seconds):
            return None
        first, *planes = self.socket.recv_multipart()
        if first[:8] != checksum(first[8:], planes):
            return {}
        message = {"planes": planes} | msgpack.unpackb(first[8:])
        return message if message.get("token", self.token) == self.token else {}

    def hello(self):
        offer = {"bits": 8 * len(self.data), "digest": xxhash.xxh3_128_hexdigest(self.data)}
        code = {"code": "two-stage", "fingerprint": "two-stage"}
        self.send("hello", **code, **offer, echo=self.challenge, window=WINDOW, probes=True)

    def answer(self, question):
        number, step = question["job"], question.get("step", 0)
        job = self.jobs.pop(number, None)
        if job is None and question["type"] == "start":
            job = Job(self.user, self.data, question)
        if job is None or step > job.step + 1:
            self.send("lost", job=number, step=step)
        elif step == job.step + 1 and not job.hear(question):
            return
        elif step == job.step:
            self.send(
                "input", job=number, stamp=question["stamp"], step=step, planes=[packed(job.piece)]
            )
        if job:
            self.jobs[number] = job  # the most recently used last
        if len(self.jobs) > 2 * WINDOW:
            del self.jobs[next(iter(self.jobs))]

    def run(self):
        """Returns the exit status."""
        self.hello()
        heard = time.monotonic()
        while time.monotonic() - heard < PATIENCE:
            if (message := self.receive(HEARTBEAT)) is None:
                self.hello()
                continue
            heard = time.monotonic()
            match message.get("type"):
                case "welcome" if message["challenge"] != self.challenge:
                    self.challenge = message["challenge"]
                    self.hello()
                case "start" | "feedback":
                    self.answer(message)
                case "probe":
                    self.send("alive", stamp=message["stamp"])
                case "finish":
                    self.say_goodbye()
                    return 0 if message["delivered"] else 1
                case "abort" if message["refused"]:
                    print(message["reason"], file=sys.stderr)
                    return 2
                case "abort":
                    return 1
        print("the channel is silent", file=sys.stderr)
        return 1

    def say_goodbye(self):
        for _ in range(GOODBYES):
            self.send("bye")
            if (self.receive(GOODBYE_PAUSE) or {}).get("type") == "bye":
                return


if __name__ == "__main__":
    endpoint, user, file = sys.argv[1:]
    encoder = Encoder(endpoint, int(user), Path(file).read_bytes())
    status = encoder.run()
    encoder.socket.close(linger=100)
    sys.exit(status)
