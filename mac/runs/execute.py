"""Carries out a run that is already set up, and returns its report."""

import time
from contextlib import suppress
from dataclasses import replace

from mac.errors import BadEnding, CodeError, Failure, Unwritable
from mac.nodes.run_setup import RunSetup
from mac.processes.launcher import Launcher
from mac.protocol.events import Compared, Observers
from mac.runs.damage import with_damage
from mac.runs.report import Report, wrong_bit_text
from mac.runs.reporter import Progress, Reporter
from mac.storage.message_store import has_verdict


async def execute(
    setup: RunSetup, launcher: Launcher | None, progress: Progress | None = None
) -> Report:
    """Run the transfer in the launcher's processes, or simulate it if there is no launcher.

    A failure is not raised, but described in the report that is returned.
    """
    reporter = Reporter(setup.code, setup.settings, progress)
    setup.listeners.append(reporter)
    watch = None
    if setup.programs:
        from mac.runs.first_difference import FirstDifference

        setup.listeners.append(watch := FirstDifference(setup))
    failure = None
    try:
        if launcher:
            await launcher.run()
        else:
            from mac.simulation.virtual_clock import Simulation

            await (simulation := Simulation(setup)).run()
    except Failure as error:
        failure = _wind_up(setup, reporter, error, time.time() if launcher else simulation.now)
    report = reporter.report(setup.folder if setup.keep == "durably" else None, failure)
    seconds = report.seconds if launcher else simulation.transfer_seconds
    report = replace(
        report,
        payload_bits=[source.bits for source in setup.sources],
        bit_errors_by_user=[0] * setup.code.users if report.delivered else None,
        restarts=setup.restarts.total(),
        needlessly_lost=sorted(watch.needlessly_lost) if watch else [],
        broken_rules=sorted(watch.broken_rules) if watch else (),
        simulated_seconds=None if launcher or reporter.resumed else seconds,
        missed_faults=setup.settings.faults_later_than(seconds),
    )
    if found := watch and watch.found():
        # A wrong bit is the cause of whatever else has gone wrong with the messages.
        cause = "; ".join(filter(None, [wrong_bit_text(found[0]), report.error]))
        report = replace(report, first_difference=found[0], slots_around=found[1], error=cause)
    elif report.error and (type(failure) is CodeError or not (failure or report.delivered)):
        from mac.loading import with_shared_state

        report = replace(
            report, error=with_shared_state(report.error, setup.code, report.block_bits)
        )
    intact = reporter.latest.intact
    if intact and setup.returns_messages:
        results = (setup.folder.result(*user) for user in enumerate(intact, 1))
        report = replace(report, messages=[result.read_bytes() for result in results])
    if intact and not report.delivered and setup.keep != "digests":
        report = with_damage(report, setup, intact)
        if setup.trace and not failure:
            record = setup.trace.recorder(time.time if launcher else lambda: simulation.now)
            with suppress(Unwritable):  # The run has failed already, and its report says more.
                record(Compared(report.bit_errors, report.block_errors))
    return report


def _wind_up(setup: RunSetup, reporter: Reporter, error: Failure, now: float) -> Failure | None:
    """Tell the listeners how a run with a failed node has ended, and return its failure.

    Return None if the channel had already checked the messages and stored the result, since then
    only the closing handshake was lost.
    """
    failure: Failure | None = error
    try:
        trace = [setup.trace.recorder(lambda: now)] if setup.trace else []
        observers = Observers([*setup.listeners, *trace])
        if has_verdict(setup.folder):
            with setup.open_store() as store:
                if store.intact is not None:
                    store.publish()
                    failure = error if isinstance(error, Unwritable | BadEnding) else None
                    observers.tell(store.final_event(failure))
        if not reporter.ended:
            observers.tell(reporter.latest._replace(error=str(error)))
    except Unwritable as unwritable:
        return failure or unwritable
    return failure
