"""Bugs that a student might write, each as one change to the text of examples/encoder.py."""

from commands import example_encoder

# For each: the first line of the checklist that it must fail, the old text and the new text.
BUGS = {
    "it expects all planes in the header": ("large planes", '{"planes": planes} | ', ""),
    "it does not invert its bit": ("one byte", "(bit, 1 - bit, 0)", "(bit, bit, 0)"),
    "it reads the low bit first": ("one byte", "range(7, -1, -1)", "range(8)"),
    "it forgets the sum 2": ("one byte", "total in (1, 2)", "total == 1"),
    "it needs a first byte": (
        "empty messages",
        "Path(file).read_bytes()",
        'Path(file).read_bytes() or b"0"',
    ),
    "it pads with ones": ("unequal messages", "items[:length] + [0] *", "items[:length] + [1] *"),
    "it begins each block on a byte": (
        "several blocks",
        "bits[n * size : (n + 1) * size]",
        "bits[n * (size + -size % 8) :]",
    ),
    "it ignores last_bits": ("a short last block", '[start["last_bits"]]', "[size]"),
    "it ignores first_block": (
        "several batches",
        'start["first_block"] * start["block_bits"]',
        "0",
    ),
    "it sends whole rounds": ("pieces", 'start["piece"]', "10**9"),
    "it takes an empty round for the end": (
        "an empty round",
        'feedback.get("round") is None',
        'not feedback.get("round")',
    ),
    "its CRC is little-endian": ("ARQ", ".to_bytes(4))", '.to_bytes(4, "little"))'),
    "it ignores lengths": ("ARQ with feedback-noise", "if lengths is not None:", "if False:"),
    "it hears a repeated feedback twice": (
        "link fault: drop",
        "step == job.step + 1 and not job.hear(question):",
        'question["type"] == "feedback" and not job.hear(question):',
    ),
    "it trusts the checksum": (
        "link fault: corrupt",
        "if first[:8] != ",
        "if False and first[:8] != ",
    ),
    "it never says that it is lost": (
        "a restart of the encoder",
        'self.send("lost", job=number, step=step)',
        "pass",
    ),
    "it falls silent once it has joined": (
        "a restart of the channel",
        "is None:\n                self.hello()",
        "is None:\n                self.challenge is None and self.hello()",
    ),
    "it raises on finish": ("a clean ending", "self.say_goodbye()", "self.say_good_bye()"),
}

# Every further rule of docs/protocol.md that a run can observe, in the order of that page. For
# each: a line that must fail, the old text and the new text.
CRC = "block + bits_of(zlib.crc32(packed(block)).to_bytes(4)) for block in blocks"
REPEAT = 'bits_of(start["repeat"])'
FIT = "for bit in fitted(*pair)"
POP = "job = self.jobs.pop(number, None)"
OPENS = 'if job is None and question["type"] == "start":'
STAMP = 'stamp=question["stamp"]'
SILENCE = "is None:\n                self.hello()"
BROKEN_RULES = {
    # Frames
    "its checksum is little-endian": (
        "one byte",
        "[checksum(header, planes) +",
        "[checksum(header, planes)[::-1] +",
    ),
    "it leaves the channel's planes out of the checksum": (
        "large planes",
        "checksum(first[8:], planes)",
        "checksum(first[8:], [])",
    ),
    "it sends no version": ("one byte", '"v": 1, ', ""),
    "it sends text as bin": ("one byte", '"type": kind', '"type": kind.encode()'),
    "it expects all planes as frames": (
        "one byte",
        '{"planes": planes} | msgpack.unpackb(first[8:])',
        'msgpack.unpackb(first[8:]) | {"planes": planes}',
    ),
    "it fills the last byte with ones": (
        "one byte",
        "packed(job.piece)",
        "packed(job.piece + [1] * (-len(job.piece) % 8))",
    ),
    "it fills the last byte from the left": (
        "one byte",
        ' + "0" * (-len(bits) % 8), 2)',
        ", 2)",
    ),
    "its token has 64 bits": ("one byte", "getrandbits(62)", "getrandbits(62) + 2**63"),
    "it keeps 53 bits of a job's number": (
        "several batches",
        '= question["job"],',
        '= int(float(question["job"])),',
    ),
    "it takes nil for present": (
        "one byte",
        'start.get("repeat") is not None',
        '"repeat" in start',
    ),
    # States and joining
    "it waits for its welcome": (
        "link fault: drop",
        'case "start" | "feedback":',
        'case "start" | "feedback" if self.challenge is not None:',
    ),
    "it counts its message in bytes": ("one byte", "8 * len(self.data)", "len(self.data)"),
    "its digest is in upper case": ("one byte", "digest(self.data)", "digest(self.data).upper()"),
    "its digest loses a leading zero": (
        "unequal messages",
        "digest(self.data)",
        'digest(self.data).lstrip("0")',
    ),
    "the low half of its digest loses a leading zero": (
        "unequal messages",
        "xxhash.xxh3_128_hexdigest(self.data)",
        '"%016x%x" % divmod(xxhash.xxh3_128_intdigest(self.data), 2**64)',
    ),
    "its token is always the same": ("a restart of the encoder", "random.getrandbits(62)", "7"),
    "it says hello only once before it is welcomed": (
        "link fault: drop",
        SILENCE,
        "is None:\n                self.challenge is None or self.hello()",
    ),
    # A job
    "it holds three jobs": ("several batches", "> 2 * WINDOW", "> 3"),
    "it finds a batch by last_bits": (
        "several batches",
        'start["first_block"] * start["block_bits"]',
        'start["first_block"] * start["last_bits"]',
    ),
    "it cannot begin a batch past its end": (
        "several batches",
        "data[first // 8 :",
        "data[min(first // 8, len(data) - 1) :",
    ),
    "it ignores repeat": ("ARQ", 'start.get("repeat") is not None', "False"),
    "it reads repeat from the low bit": (
        "ARQ",
        REPEAT,
        '[byte >> shift & 1 for byte in start["repeat"] for shift in range(8)]',
    ),
    "it reads one byte of repeat": ("ARQ", REPEAT, 'bits_of(start["repeat"][:1])'),
    "it counts repeat from block 0": ("ARQ", REPEAT, f'{REPEAT}[start["first_block"] :]'),
    "it shortens the last repeated block": (
        "ARQ",
        'if start["check"]:',
        'blocks[-1] = blocks[-1][: start["last_bits"]]\n        if start["check"]:',
    ),
    "it repeats a short block at full length": (
        "ARQ",
        "b for b, again",
        "fitted(b, size) for b, again",
    ),
    "it repeats a block without its CRC": (
        "ARQ",
        'if start["check"]:',
        'if start["check"] and start["repeat"] is None:',
    ),
    "it appends the CRC after the padding": (
        "ARQ",
        "[block + bits",
        "[bits_of(packed(block)) + bits",
    ),
    "it moves the CRC to a whole byte": (
        "ARQ",
        CRC,
        "(bits_of(packed(b) + zlib.crc32(packed(b)).to_bytes(4)))[: len(b) + 32] for b in blocks",
    ),
    "its CRC leaves out a part of a byte": (
        "ARQ",
        "crc32(packed(block))",
        "crc32(packed(block)[: len(block) // 8])",
    ),
    "its CRC is of a full block": (
        "ARQ",
        "crc32(packed(block))",
        "crc32(packed(fitted(block, size)))",
    ),
    "its CRC leaves out the zeros past its end": (
        "ARQ",
        CRC,
        "b + bits_of(zlib.crc32(packed(b) if any(b) else b'').to_bytes(4)) for b in blocks",
    ),
    "it pads each block of round 2 to a byte": (
        "several blocks",
        "self.code.send(list(map(fitted, by_block, self.own)))",
        "[b + [0] * (-len(b) % 8) for b in self.code.send(by_block)]",
    ),
    "it ends a piece where a block ends": (
        "pieces",
        "len(self.sums) + self.piece_slots]",
        "min(len(self.sums) + self.piece_slots, "
        "next((n for k in range(99) if (n := sum(self.lengths[:k])) > len(self.sums)), 0))]",
    ),
    "it fills the last piece": (
        "pieces",
        "packed(job.piece)",
        "packed(fitted(job.piece, job.piece_slots))",
    ),
    "it expects a piece after a full last one": (
        "pieces",
        "self.step += 1",
        "self.step += 1\n        if len(self.sums) == self.step * self.piece_slots: return True",
    ),
    "it sends no plane for an empty piece": (
        "an empty round",
        "[packed(job.piece)]",
        "[packed(job.piece)] if job.piece else []",
    ),
    "it numbers the steps of each round from 0": (
        "one byte",
        "step=step, planes",
        "step=len(job.sums) // job.piece_slots, planes",
    ),
    "it reads one plane": ("one byte", " + 2 * high[slot]", ""),
    "it takes nil in mid-round for the end": (
        "pieces",
        "len(self.bits):\n            return True",
        "len(self.bits):\n            return False",
    ),
    "it answers the last feedback": (
        "a clean ending",
        "job.hear(question):\n            return",
        'job.hear(question):\n            self.send("lost", job=number, step=step); return',
    ),
    "its stamp is 0": ("one byte", STAMP, "stamp=0.0"),
    "its stamp is its own time": ("one byte", STAMP, "stamp=time.monotonic()"),
    "it keeps the first stamp": (
        "one byte",
        STAMP,
        'stamp=vars(job).setdefault("stamp", question["stamp"])',
    ),
    "its lengths are little-endian": (
        "ARQ with feedback-noise",
        "n + 4])",
        'n + 4], "little") % 999',
    ),
    "it does not cut to lengths": (
        "ARQ with feedback-noise",
        FIT,
        "for bit in fitted(pair[0], max(pair[1], len(pair[0])))",
    ),
    "it does not pad to lengths": ("ARQ with feedback-noise", FIT, "for bit in pair[0][: pair[1]]"),
    "it pads to lengths with ones": (
        "ARQ with feedback-noise",
        FIT,
        "for bit in fitted(pair[0] + [1] * 99, pair[1])",
    ),
    # Repeats and losses
    "it ignores a repeated feedback": (
        "link fault: drop",
        POP,
        f"if number in self.jobs and 0 < step == self.jobs[number].step: return\n        {POP}",
    ),
    "it ignores a repeated start": (
        "link fault: partition",
        POP,
        f"if not step and number in self.jobs: return\n        {POP}",
    ),
    "it begins again at a late start": (
        "link fault: reorder",
        OPENS,
        'if question["type"] == "start":',
    ),
    "it hears an earlier feedback": (
        "link fault: reorder",
        "step == job.step + 1 and",
        "0 < step != job.step and",
    ),
    "it is lost at step 0": (
        "a restart of the encoder",
        '"lost", job=number, step=step',
        '"lost", job=number, step=0',
    ),
    "it answers no probe": (
        "link fault: drop",
        'self.send("alive", stamp=message["stamp"])',
        "pass",
    ),
    "it answers a probe with stamp 0": ("link fault: drop", 'stamp=message["stamp"]', "stamp=0.0"),
    # Ending
    "it says no bye": ("a clean ending", "self.say_goodbye()", "pass"),
    "its status is 1 after a delivery": ("a clean ending", '0 if message["delivered"] else 1', "1"),
    "its status is always 0": ("a clean ending", '0 if message["delivered"] else 1', "0"),
}


def planted(bug, folder):
    """The command of a copy of the example encoder that has this bug."""
    return example_encoder(folder, *(BUGS | BROKEN_RULES)[bug][1:])
