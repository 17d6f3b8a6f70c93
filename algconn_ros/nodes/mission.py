"""Runs the flight: tells its story, serves holds, and ends it when the time is up."""

from std_msgs.msg import Empty
from std_srvs.srv import SetBool

from algconn_ros.backbone.account import Account
from algconn_ros.backbone.clock import LONGEST_STEP_OF_SCENARIO
from algconn_ros.backbone.mission import Mission
from algconn_ros.backbone.picture import Mode
from algconn_ros.msg import Event, Health, Swarm
from algconn_ros.msg import Mode as ModeMessage
from algconn_ros.nodes import topics
from algconn_ros.nodes.base import BackboneNode
from algconn_ros.nodes.spin import spin

_WORDS = {Mode.FLY: "resuming", Mode.HOLD: "holding", Mode.LAND: "landing"}


class MissionNode(BackboneNode):
    """Wires a `Mission` and an `Account` to their topics and to standard output."""

    def __init__(self) -> None:
        super().__init__("mission", LONGEST_STEP_OF_SCENARIO)
        land = self.setting("land", False, "whether the UAVs land at the end of a timed run")
        self._mission, self._account = Mission(self.scenario, land=land), Account(self.scenario)
        self._sent = self._mission.mode
        self._mode = self.create_publisher(ModeMessage, topics.MODE, topics.LATCHED)
        self.listen(Empty, topics.READY, self._start, topics.LATCHED)
        self.listen(Event, topics.EVENTS, self._print, topics.HISTORY)
        self.listen(Health, topics.HEALTH, self._hear_health, topics.STREAM)
        if land:
            self.listen(Swarm, topics.SWARM, self._hear_swarm, topics.STREAM)
        self.create_service(SetBool, topics.HOLD, self._hold)
        self.create_timer(0.1, self._tick)

    def close(self) -> None:
        print(*self._account.summary(self._mission.time(self.now())), sep="\n", flush=True)

    def _start(self, message: Empty) -> None:
        if self._mission.start(self.now()):
            self._announce("the planner is ready")

    def _print(self, event: Event) -> None:
        text = "".join(letter if letter.isprintable() else " " for letter in event.text)
        print(f"{self._mission.time(self.now()):6.1f} s  {text}", flush=True)

    def _hear_health(self, health: Health) -> None:
        if self._mission.mode is not Mode.LAND:
            for kind, text in self._account.hear(health):
                self.tell(kind, text)

    def _hear_swarm(self, swarm: Swarm) -> None:
        self._mission.highest = max((point.z for point in swarm.positions), default=0.0)

    def _hold(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        response.success = self._mission.hold(request.data)
        response.message = _WORDS[self._mission.mode]
        self._tick()
        return response

    def _tick(self) -> None:
        self.finished = self._mission.over(self.now())
        if self._mission.mode is not self._sent:
            self._announce(_WORDS[self._mission.mode])

    def _announce(self, words: str) -> None:
        self._sent = self._mission.mode
        self._mode.publish(ModeMessage(header=self.header(), mode=int(self._sent)))
        self.tell("info", words)


def main() -> int:
    """Run the node."""
    return spin(MissionNode)


if __name__ == "__main__":
    raise SystemExit(main())
