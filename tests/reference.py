"""Slot-by-slot references, written from the codes' descriptions and sharing nothing with `mac`."""


def bits_of(data):
    return [byte >> shift & 1 for byte in data for shift in range(7, -1, -1)]


def two_stage_sums(b1, b2, b3):
    """The sums of one block."""
    first = [x + y + z for x, y, z in zip(b1, b2, b3, strict=True)]
    return first + [b1[i] + (1 - b2[i]) + 0 for i, total in enumerate(first) if total in (1, 2)]


def padded_bits(files):
    longest = max(map(len, files))
    return [bits_of(data.ljust(longest, b"\0")) for data in files]


def two_stage_slots(files):
    """n + a, whatever the block size."""
    return len(two_stage_sums(*padded_bits(files)))
