"""Every option of a run reaches each place that is made from its one description."""

import inspect
import json
import shlex

import pytest
from commands import mac as command

import mac
from mac.protocol.options import OPTIONS
from mac.runs.command import run_command


@pytest.mark.parametrize("name", OPTIONS)
def test_the_signature_of_run_has_the_option_with_its_default(name):
    assert inspect.signature(mac.run).parameters[name].default == OPTIONS[name].default


@pytest.mark.thorough
def test_a_reports_options_give_the_same_run_as_a_command():
    given = {"block_bits": 24, "arq": True, "arq_limit": 9, "seed": 5, "faults": ["noise:p=0.01"]}
    report = mac.run(random_bytes=30, transport="memory", **given)
    line = run_command({"random_bytes": 30, "transport": "memory"} | report.options)
    again = json.loads(command(*shlex.split(line)[1:], "--json").stdout)
    assert given.items() <= again["options"].items()
    assert (again["options"], again["slots"]) == (report.options, report.slots)
