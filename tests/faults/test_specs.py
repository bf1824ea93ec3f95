"""A spec has one spelling, and one that is mistyped is told the spelling that works."""

import pytest
from hypothesis import given, settings, strategies as st

from mac import BadInput
from mac.faults import KINDS, parse_faults


@pytest.mark.parametrize(
    ("typed", "spelling"),
    [
        ("Drop: p=.5, node=2", "drop:node=2,p=0.5"),
        ("delay:ms=5", "delay:ms=5,jitter=0"),
        ("crash", "crash:block=0"),
        ("crash:at_ms=0,node=channel", "crash:node=channel,at_ms=0"),
        ("bandwidth:rate=1500KBIT/s,dir=up", "bandwidth:rate=1.5Mbit,dir=up"),
        ("bandwidth:rate=9600", "bandwidth:rate=9.6kbit"),
        ("drop:until_ms=9,burst=3,p=0.75", "drop:p=0.75,burst=3,until_ms=9"),
    ],
)
def test_the_one_spelling(typed, spelling):
    (fault,) = parse_faults([typed], 3)
    assert (str(fault), parse_faults([spelling], 3)) == (spelling, (fault,))


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("delay:50ms", "delay:ms=50"),
        ("delay:ms=1.5s", "delay:ms=1500"),
        ("latency 50", "delay:ms=50"),
        ("loss:5%", "drop:p=0.05"),
        ("drop:p=0,1;user=2", "drop:node=2,p=0.1"),
        ("bandwidth:10MB/s", "bandwidth:rate=80Mbit"),
        ("bandwidth:rate=10Mbps", "bandwidth:rate=10Mbit"),
        ("drop:p=0.1,dir=upstream", "drop:p=0.1,dir=up"),
        ("drop:p=0.1,at_ms=5", "drop:p=0.1,from_ms=5"),
        ("partition:from_ms=7,until_ms=20", "partition:ms=13,at_ms=7"),
        ("drop:p=0.9,burst=2", "drop:p=0.9,burst=9"),
        ("noise:p=1,burst=2", "noise:p=1"),
        ("drop:p=0.1,from_ms=50,until_ms=20", "drop:p=0.1,from_ms=50,until_ms=70"),
        ("crash:block=3,at_ms=4", "crash:block=3"),
    ],
)
def test_a_mistake_is_refused_with_what_would_work(typed, meant):
    with pytest.raises(BadInput, match=f"write {meant}( or|$)"):
        parse_faults([typed], 3)
    parse_faults([meant], 3)


def test_a_number_with_two_meanings_gets_no_guess():
    with pytest.raises(BadInput, match=r"as in 0\.01, since a comma separates settings$"):
        parse_faults(["delay:ms=1,000"], 3)


WORDS = [*KINDS, *":=,; %.", *"10s"]
WORDS += ["p", "ms", "burst", "rate", "dir", "up", "until_ms", "at_ms", "e9", "Mbit", "nan"]


@pytest.mark.thorough
@settings(max_examples=1000, derandomize=True, deadline=None)
@given(st.sampled_from(list(KINDS)), st.lists(st.sampled_from(WORDS), max_size=9).map("".join))
def test_any_text_is_a_fault_or_a_refusal(kind, rest):
    try:
        faults = parse_faults([f"{kind}:{rest}"], 3)
    except BadInput:
        return
    assert parse_faults(map(str, faults), 3) == faults
