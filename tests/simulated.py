"""Simulated runs with a kill at any step, held against the reference."""

from commands import contents, results
from reference import two_stage_slots

from mac.codes.two_stage import TwoStage
from mac.nodes.run_setup import RunSetup
from mac.runs.reporter import Reporter
from mac.simulation.virtual_clock import Simulation
from mac.storage.sources import FileSource


def simulate(files, settings, kills, folder):
    setup = RunSetup(TwoStage(), settings, list(map(FileSource, files)), folder / "out")
    reporter = Reporter(setup.code, settings, None)
    setup.listeners.append(reporter)
    simulation = Simulation(setup)
    for step, _ in enumerate(simulation.steps(), 1):
        if step in kills:
            simulation.kill(kills[step])
    return check(reporter.report(None), files, folder / "out")


def check(report, files, out):
    assert report.delivered, report.error
    assert results(out) == contents(files)
    assert report.slots == two_stage_slots(contents(files))
    return report
