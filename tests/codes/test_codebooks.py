import json
import random
from math import log2

import pytest

import mac
from mac.analysis.verify import verify
from mac.loading import load_code

KASAMI_LIN = [["00", "11"], ["00", "01", "10"]]
FIVE_BY_THREE = [[f"{n:03b}00" for n in range(5)], [f"000{n:02b}" for n in range(3)]]


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        path = tmp_path / "book.json"
        path.write_bytes(text.encode(encoding))
        return load_code(str(path))

    return load


@pytest.mark.parametrize(
    "codebooks", [KASAMI_LIN, pytest.param(FIVE_BY_THREE, marks=pytest.mark.thorough)]
)
def test_files_arrive_within_a_hundredth_of_the_nominal_rate(load, tmp_path, codebooks):
    bits = [log2(len(words)) for words in codebooks]
    sent = [random.Random(share).randbytes(int(3000 * share)) for share in bits]
    paths = [tmp_path / "a", tmp_path / "b"]
    for path, data in zip(paths, sent, strict=True):
        path.write_bytes(data)
    code = load(json.dumps({"codebooks": codebooks}))
    report = mac.run(paths, out=tmp_path / "out", code=code, transport="memory")
    assert [(tmp_path / f"out/user-{user}.bin").read_bytes() for user in (1, 2)] == sent
    assert report.rate_per_user == pytest.approx(sum(bits) / 2 / len(codebooks[0][0]), rel=0.01)
    assert verify(code, 5).counterexample is None


def test_noise_is_noticed(load):
    code = load(json.dumps({"codebooks": KASAMI_LIN}))
    report = mac.run(code=code, random_bytes=999, faults=["noise:p=0.1"], transport="memory")
    assert not report.delivered
    assert report.noticed_errors > 0


def test_a_collision_is_shown(load):
    example = verify(load('{"codebooks": [["00", "11"], ["00", "01", "11"]]}')).counterexample
    assert [case.inputs for case in example.cases] == [["00", "11"], ["11", "00"]]


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "utf-32-be"]
)
def test_any_unicode_encoding_gives_the_same_codebook(load, encoding):
    text = json.dumps({"codebooks": KASAMI_LIN}, indent=2).replace("\n", "\r\n")
    assert load(text, encoding).codebooks == KASAMI_LIN


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not JSON at line 1"),
        ('\n{"é": 1}', "line 2: not UTF-8"),
        pytest.param("[" * 200_000, "nested too deeply", id="deep"),
        ('{"codebooks": [], "codebooks": []}', "twice"),
        ('{"codebooks": [], "version": 2}', "version"),
        ('{"codebooks": [["0", "1"]]}', "2 to 16 users"),
        ('{"codebooks": [["0", "1"], ["0"]]}', "user 2 needs"),
        ('{"codebooks": [["0", "1"], [0, 1]]}', "in quotes"),
        ('{"codebooks": [["0", "1"], ["0", "2"]]}', "zeros and ones"),
        ('{"codebooks": [["0", "1"], ["0", "11"]]}', "not as long"),
        pytest.param(json.dumps({"codebooks": [["0"] * 6] * 8}), "limit", id="large"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(load, text, cause):
    with pytest.raises(mac.BadInput, match=cause):
        load(text, "latin-1")
