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


def planted(bug, folder):
    """The command of a copy of the example encoder that has this bug."""
    return example_encoder(folder, *BUGS[bug][1:])
