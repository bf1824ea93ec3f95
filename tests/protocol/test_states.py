"""The machines take the steps that docs/protocol.md lists, and no others."""

import re

from commands import ROOT, random_files
from simulated import simulate

import mac
from mac.codes.two_stage import TwoStage
from mac.protocol.settings import Settings
from mac.protocol.state_machine import StateMachine


def test_the_table_has_exactly_the_steps_that_runs_take(monkeypatch, tmp_path):
    taken = set()

    def note(machine, name, value):
        if name == "state" and value != getattr(machine, name, None):
            before = machine.state.name if hasattr(machine, name) else "its start"
            taken.add((before, value.name))
        object.__setattr__(machine, name, value)

    monkeypatch.setattr(StateMachine, "__setattr__", note)
    files, settings = random_files(tmp_path, [1] * 3), Settings.checked(TwoStage())
    for step in range(1, 50):  # which kills the channel in each of its states
        simulate(files, settings, {step: 0}, tmp_path / str(step))
    for seed in range(10):
        mac.run(random_bytes=0, transport="memory", faults=["drop:p=0.5"], seed=seed)
    page = (ROOT / "docs/protocol.md").read_text().replace("`", "")
    assert taken == set(re.findall(r"\| (its start|[A-Z]+) \| ([A-Z]+) \|", page))
