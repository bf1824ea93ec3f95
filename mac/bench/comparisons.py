"""Benchmarks the product against baselines, timing the two in turns under the same machine load."""

import csv
import os
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from statistics import median
from typing import Any

from mac.bench import lab_stream, plain_greedy, plain_loop
from mac.bench.command import MAC, time_python
from mac.bench.star import bare_star
from mac.bench.user_codes import ThreeStageRule, TwoStageStrategy
from mac.common.wording import writing
from mac.errors import Failure
from mac.protocol.ports import READ_BYTES
from mac.runs.local import run
from mac.runs.report import Report
from mac.runs.reporter import Progress
from mac.storage.safe import scratch_folder
from mac.storage.sources import FileSource, RandomSource

FRAME_SIZES = [1 << power for power in range(18, 23)]
WINDOWS = (1, 2, 4)
STAR_SECONDS = 0.5
SWEEP_BLOCKS = 1_000_000
GREEDY_USERS = 8


@dataclass(frozen=True)
class Comparison:
    """One benchmark's result: the product's speed, a baseline's speed, and their ratio."""

    name: str
    unit: str
    product: float
    baseline: float
    baseline_name: str
    ratio: float


def benchmark(size: int, repeats: int, progress: Progress) -> list[Comparison]:
    """Run each speed benchmark `repeats` times, and return its median speed beside a baseline's.

    The large transfers send `size` bytes per user.
    """
    frame, window = _best_shape()
    samples = []
    with scratch_folder() as scratch:
        files = [_random_file(scratch, user, size) for user in (1, 2, 3)]
        for repeat in range(repeats):
            progress(repeat, repeats)
            samples.append(_sample(files, size, frame, window))
    speed = {key: median(sample[key] for sample in samples) for key in samples[0]}
    rows = [
        ("bulk", "slots/s", "star", f"bare star, {frame >> 10} KiB frames, {window} in flight"),
        ("slot-by-slot", "rounds/s", "star rounds", "bare star, 1-byte frames"),
        ("short-blocks", "slots/s", "loop", "plain loop"),
        ("cycle", "slots/s", "strategy loop", "plain loop over a strategy"),
        ("strategy", "slots/s", "strategy loop", "plain loop over a strategy"),
        ("three-stage", "bit/s", "payload", "two-stage"),
        ("searched", "slots/s", "bulk", "two-stage"),
        ("cooperative", "slots/s", "searched", "searched"),
        ("greedy, one party", "slots/s", "greedy loop", "plain compiled loop, one party"),
        ("greedy", "slots/s", "greedy loop", "plain compiled loop, one party"),
        ("sweep", "slots/s", "loop", "plain loop"),
        ("repair", "slots/s", "run", "mac run"),
        ("lab", "slots/s", "run", "mac run"),
    ]
    return [
        Comparison(name, unit, speed[name], speed[base], label, speed[name] / speed[base])
        for name, unit, base, label in rows
    ]


def _best_shape() -> tuple[int, int]:
    """Return the bytes per frame and the rounds in flight at which bare ZeroMQ is fastest."""
    with bare_star() as star:
        shapes = product(FRAME_SIZES, WINDOWS)
        return max(shapes, key=lambda shape: shape[0] * star(shape[0], shape[1], STAR_SECONDS / 2))


def _random_file(folder: Path, user: int, size: int) -> Path:
    source, path = RandomSource.of_size(0, user, size), folder / f"user-{user}"
    with writing(f"the inputs to {folder}", Failure), path.open("wb") as file:
        file.writelines(source.read(at, READ_BYTES) for at in range(0, size, READ_BYTES))
        os.fsync(file.fileno())  # or the disk would be busy during the measurement
    return path


def _sample(files: list[Path], size: int, frame: int, window: int) -> dict[str, float]:
    with bare_star() as star:
        speeds = {
            "star": 8 * frame * star(frame, window, STAR_SECONDS),
            "star rounds": star(1, 1, STAR_SECONDS),
        }
    speeds["loop"] = plain_loop.slots_per_second(4000)
    speeds["strategy loop"] = plain_loop.strategy_slots_per_second(TwoStageStrategy(), 100_000)
    speeds["greedy, one party"], speeds["greedy loop"] = plain_greedy.slots_per_second(
        GREEDY_USERS, bits=4096, blocks=16
    )

    # The launcher takes the digests before the first slot. That is a check, so its time is added.
    digests = _digest_seconds(files)
    two, three = (_delivered(files=files, code=code) for code in ("two-stage", "three-stage"))
    speeds["bulk"] = two.slots / (two.seconds + digests)
    speeds["payload"] = sum(two.payload_bits) / (two.seconds + digests)
    speeds["three-stage"] = sum(three.payload_bits) / (three.seconds + digests)
    # Each of these runs has the most bytes that it sends, and its other options.
    others: dict[str, tuple[int, dict[str, Any]]] = {
        "run": (size, {}),
        "repair": (1 << 25, {"repair": True, "faults": ["noise:p=0.001"]}),
        "slot-by-slot": (256, {"slots_per_round": 1}),
        "short-blocks": (1 << 23, {"block_bits": 64, "transport": "memory"}),
        "cycle": (1 << 22, {"code": ThreeStageRule, "transport": "memory"}),
        "strategy": (1 << 20, {"code": TwoStageStrategy, "transport": "memory"}),
        "searched": (1 << 24, {"code": "searched"}),
        "cooperative": (1 << 23, {"code": "cooperative"}),
        "greedy": (1 << 13, {"users": GREEDY_USERS}),
    }
    for name, (most_bytes, options) in others.items():
        report = _delivered(random_bytes=min(size, most_bytes), **options)
        speeds[name] = report.slots / report.seconds
    speeds["sweep"] = _sweep_speed(files[0].parent, min(size, SWEEP_BLOCKS))
    speeds["lab"] = lab_stream.slots_per_second()
    return speeds


def _sweep_speed(folder: Path, blocks: int) -> float:
    """Time a `mac sweep` of `blocks` blocks on one worker, and return its slots per second.

    The time includes start-up. The sweep's files are written to `folder`.
    """
    plan = folder / "plan.toml"
    plan.write_text(f"block_bits = 64\nfault = 'noise:p=0.001'\nmax_blocks = {blocks}")
    out = folder / "out.csv"
    seconds = time_python(*MAC, "sweep", plan, "--out", out, "--force", "--workers=1", name="sweep")
    (row,) = csv.DictReader(out.read_text().splitlines())
    return int(row["slots"]) / seconds


def _delivered(**arguments: Any) -> Report:
    report = run(**arguments)
    if not report.delivered:
        raise Failure(f"a benchmark run did not deliver its messages: {report.error}")
    return report


def _digest_seconds(files: list[Path]) -> float:
    start = time.perf_counter()
    with ThreadPoolExecutor(len(files)) as threads:
        list(threads.map(lambda path: FileSource(path).offer, files))
    return time.perf_counter() - start
