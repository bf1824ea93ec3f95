"""What an encoder reads."""

import os
from pathlib import Path

import numpy as np
import pytest

from mac import BadInput
from mac.storage.sources import FileSource, RandomSource


def test_random_bytes_are_one_stream_from_any_place_and_of_any_length():
    stream = np.random.Generator(np.random.PCG64(np.random.SeedSequence(5, spawn_key=(2,))))
    expected, source = stream.bytes(40), RandomSource.of_size(5, 2, 40)
    for start in range(42):
        for size in (0, 1, 7, 9, 50):
            assert bytes(source.read(start, size)) == expected[start : start + size]
    assert bytes(RandomSource(5, 2, 9).read(1, 1)) == bytes([expected[1] & 0x80])


def test_a_pipe_can_be_read_twice():
    reader, writer = os.pipe()
    os.write(writer, b"piped")
    os.close(writer)
    source = FileSource(Path(f"/dev/fd/{reader}"))
    os.close(reader)
    assert (source.bits, source.read(1, 9), source.read(0, 9)) == (40, b"iped", b"piped")


def test_a_file_that_claims_to_be_empty_is_read_to_its_end():
    assert FileSource(Path("/proc/version")).bits == 8 * len(Path("/proc/version").read_bytes())


def test_a_device_that_never_ends_is_refused():
    with pytest.raises(BadInput, match="may never end"):
        FileSource(Path("/dev/zero"))
    assert FileSource(Path(os.devnull)).bits == 0


def test_a_file_that_changes_on_the_way_is_named(tmp_path):
    (file := tmp_path / "file").write_text("before")
    source = FileSource(file)
    assert source.path == file
    file.write_text("afterwards")
    with pytest.raises(BadInput, match="file changed while it was being sent"):
        source.read(0, 1)
