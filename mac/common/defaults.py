"""The default values of the commands. This module loads at once, so `--help` can show them."""

from typing import Final

USERS = 3
CODE = "two-stage"  # for three users
SEED = 0
TRANSPORT: Final = "tcp"
RANDOM_BYTES = 1 << 16
TIMEOUT = 30.0
ARQ_LIMIT = 64
ARQ_BLOCK_BITS = 256
VERIFY_BITS = 4
COIN_SAMPLES = 2000
SIMULATED_RUNS, REAL_RUNS = 500, 30  # of `mac chaos`
LAB_PORT = 8765
PIECES_PER_BATCH = 4096  # with a limit on slots per round, so that progress is still saved
BITS_IN_FLIGHT = 1 << 25  # of one user; the window follows from it
