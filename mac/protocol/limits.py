"""Holds the largest sizes that the wire protocol allows."""

MAX_BLOCK_BITS = 1 << 26
MAX_BATCH_BLOCKS = 1 << 16
MAX_BATCH_BITS = 8 * MAX_BLOCK_BITS
MAX_PIECE_SLOTS = 1 << 25
BASIC_WINDOW = 4  # Every encoder can keep this many batches in flight.
MAX_WINDOW = 256  # The product's own encoders can keep this many in flight.
