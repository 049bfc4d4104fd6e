"""The stepper of an ODE: drives the compiled step, and acts on each status with which it returns."""

from __future__ import annotations

from ecoepi.analysis.simulation.breakdown import escape
from ecoepi.analysis.simulation.sliding import slide
from ecoepi.analysis.simulation.stalls import Stalls
from ecoepi.analysis.simulation.state import CHUNK, TOLERANCE, RunState
from ecoepi.analysis.simulation.stiffness import step_implicitly
from ecoepi.analysis.simulation.trajectory import END, START
from ecoepi.engine.batch import Batch
from ecoepi.engine.lanes import Status
from ecoepi.engine.system import FAINT, CompiledSystem


class Dop853Stepper:
    """A `Stepper` by Dormand and Prince's explicit method of order 8, and implicit steps where stiff."""

    def __init__(self) -> None:
        self._stalls = Stalls()
        self._batches: dict[CompiledSystem, Batch] = {}

    def restart(self, system: CompiledSystem) -> None:
        if system not in self._batches:
            self._batches[system] = Batch(system, width=1, dense=True)
        self._batch = batch = self._batches[system]
        batch.tolerance[:] = TOLERANCE
        batch.stiffness[:] = batch.chatter[:] = batch.rejected[:] = 0

    def take_steps(self, run: RunState, until: float) -> Status:
        batch = self._batch
        batch.parameters[:, 0] = run.coordinates.parameters
        batch.t[:], batch.y[:, 0], batch.h[:], batch.until[:] = run.t, run.y, run.h, until
        batch.status[:], batch.attempts[:] = Status.RUNNING, run.attempts
        record = batch.advance()[..., 0]
        run.t, run.y, run.h = batch.t.item(), batch.y[:, 0].copy(), batch.h.item()
        run.keep(record[record[:, END] > record[:, START]])
        return Status(int(batch.status.item()))

    def recover(self, run: RunState, status: Status, until: float, end: float) -> None:
        batch, coordinates = self._batch, run.coordinates
        if status == Status.OUT_OF_STEPS and until < end and batch.stiffness.item() > CHUNK / 2:
            status = Status.STIFF  # the step itself looks no further than the next pulse
        match status:
            case Status.STIFF:
                batch.stiffness[:] = 0
                step_implicitly(run, until, end)
            case Status.CHATTERING:
                batch.chatter[:] = 0
                slide(run, batch.f[:, 0])
            case Status.EXITED:
                coordinates.use(coordinates.system)
            case Status.FAINT:
                coordinates.mark_faint(coordinates.probe.nonnegative & (run.y > 0) & (run.y < FAINT**0.5))
                coordinates.choose(run.y, coordinates.probe.logged)
            case Status.OVERFLOWED:
                run.stop, run.t = escape(run.trajectory, run.t, run.names)
            case Status.NEGATIVE:
                run.end("negative", (run.y < 0) & (batch.f[:, 0] < 0) & coordinates.probe.nonnegative)
            case Status.STALLED:
                self._stalls.get_past(run, batch.f[:, 0].copy(), until)
