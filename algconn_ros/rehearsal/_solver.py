"""The real solver in the rehearsal's own process. Its work is counted, and takes scenario time."""

from collections.abc import Callable, Iterator

from algconn_ros.backbone.solver.pipeline import SolvePipeline
from algconn_ros.backbone.solver.request import PlanRequest, PlanResult
from algconn_ros.errors import InputError
from algconn_ros.graph._clock import counted_work
from algconn_ros.rehearsal._bus import ModelPort

PIPE_SECONDS = 0.005
"""For a request to reach the solver's process, and its first answer to come back."""


class ModelSolver:
    """A `Solver` whose results come when their work would be done. A new request cancels the last.

    `wait` gives further seconds for each result after the repair, as on a busy computer, where
    the search yields to everything else. `note` is told when the method fails.
    """

    start_failure, pid = "", 0

    def __init__(
        self,
        port: ModelPort,
        wake: Callable[[], None],
        note: Callable[[str], None],
        start_seconds: float,
        wait: Callable[[], float],
    ) -> None:
        self._port, self._wake, self._note, self._wait = port, wake, note, wait
        self._answers: list[PlanResult | str] = []
        self._work: Iterator[PlanResult | str | None] | None = None
        self._back_at = port.now() + start_seconds

    @property
    def ready(self) -> bool:
        return self._port.now() >= self._back_at

    def kill(self, seconds: float) -> None:
        """Lose the present request, and stay away for a while."""
        self._back_at, self._work = self._port.now() + seconds, None
        self._answers.append("the solver died; restarting it")

    def submit(self, job: PlanRequest) -> None:
        work = self._work = self._stages(job)
        loading = max(self._back_at - self._port.now(), 0.0)
        self._port.call_after(loading + PIPE_SECONDS, lambda: self._carry_on(work))

    def poll(self) -> Iterator[PlanResult | str]:
        answers, self._answers = self._answers, []
        return iter(answers)

    def close(self) -> None:
        self._work = None

    def _stages(self, job: PlanRequest) -> Iterator[PlanResult | str | None]:
        """Yield what the solver's process would send; None if no repair is needed."""
        pipeline = SolvePipeline(job, self._port.scenario)
        yield pipeline.first()
        try:
            yield from pipeline.rest()
        except InputError as error:  # the method declines these limits
            yield str(error)

    def _carry_on(self, work: Iterator[PlanResult | str | None], waited: float = 0.0) -> None:
        """Do the next stage now, and hold its answer back for as long as it took."""
        if work is not self._work:
            return
        with counted_work() as meter:
            try:
                answer = next(work)
            except StopIteration:
                return
        self._port.call_after(waited + meter.seconds, lambda: self._answer(work, answer))

    def _answer(
        self, work: Iterator[PlanResult | str | None], answer: PlanResult | str | None
    ) -> None:
        if work is not self._work:
            return
        if answer is not None:
            self._note(answer if isinstance(answer, str) else answer.warning)
            self._answers.append(answer)
            self._wake()
        # After the planner has taken the answer, since it may then ask something else.
        self._port.call_after(0.0, lambda: self._carry_on(work, self._wait()))
