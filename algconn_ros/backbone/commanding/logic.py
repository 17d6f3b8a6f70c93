"""The mission: it tells the flight's story, takes commands, and ends the run when time is up."""

from collections.abc import Callable, Mapping

from algconn_ros.backbone import topics
from algconn_ros.backbone.behaviour._conditions import Conditions, Home
from algconn_ros.backbone.behaviour._orders import order_publisher
from algconn_ros.backbone.commanding._launches import Launches
from algconn_ros.backbone.commanding.mission import Mission
from algconn_ros.backbone.messages import Command, Event, Mode, Order, SwarmView, VehicleStates
from algconn_ros.backbone.monitoring import _account, _account_feed, _account_words
from algconn_ros.backbone.monitoring.event_log import EventLog, HealthReading
from algconn_ros.backbone.plan import Plan
from algconn_ros.backbone.port import NodeLogic, Port
from algconn_ros.backbone.relief._messages import MissionState
from algconn_ros.backbone.relief._spares import DOWN_LASTS
from algconn_ros.backbone.state.touchdown import Touchdown
from algconn_ros.errors import InputError
from algconn_ros.words import listed

PERIOD = 0.1
_MODE_WORDS = {Mode.FLY: "resuming", Mode.HOLD: "holding", Mode.LAND: "landing"}
_COMMAND_WORDS = {
    Command.TAKEOFF: "taking off",
    Command.LAND: "landing",
    Command.HOLD: "holding",
    Command.RESUME: "resuming",
    Command.REPLAN: "planning again",
    Command.TRUST: "trusting the position again",
}


class MissionLogic(NodeLogic):
    """`show` prints a line, as a warning or not. `over` is true once the run should end.

    Orders are numbered on from `last_order`. A node drops an order that has the number of the one
    before, so a new run must begin past the numbers of the last. With a base, nobody is asked
    before `simulated` vehicles take off, nor with `takeoff` before the first real ones do.
    `age` tells how long ago the message that is being handled was sent.

    Attributes:
        failed: Whether the flight did not end as planned. It is known after `close`.
    """

    def __init__(
        self,
        port: Port,
        mission: Mission,
        show: Callable[[str, bool], None],
        last_order: int = 0,
        *,
        simulated: bool = False,
        takeoff: bool = False,
        age: Callable[[], float] = lambda: 0.0,
    ) -> None:
        super().__init__(port)
        self._touchdown = Touchdown(self.scenario)
        self._feed, self._age, self._started = _account_feed.Feed(self.scenario), age, False
        self.mission, self.event_log = mission, EventLog(self.scenario, self._feed)
        self.over = self.failed = False
        self._show = show
        self._sent = mission.flight_mode(0.0)
        self._orders_given = last_order
        self._mode, self._orders = port.publisher(topics.MODE), order_publisher(port)
        port.subscribe(topics.READY, self._on_ready)
        port.subscribe(topics.EVENTS, self._on_event)
        port.subscribe(topics.HEALTH, self._on_health)
        port.subscribe(topics.SWARM, self._on_swarm)
        port.subscribe(topics.TOPOLOGY, self._on_plan)
        port.subscribe(topics._BEHAVIOURS, self._on_behaviours)
        if self.scenario.vehicles.profile == "mavlink":
            port.subscribe(topics.VEHICLES, self._on_vehicles)
        if any(event.order for event in self.scenario.simulation.events):
            port.subscribe(topics._SCRIPTED_ORDERS, self._on_scripted_order)
        self._stands_until: dict[str, float] = {}  # by its agent's latest word
        self._launches: Launches | None = None
        if self.scenario.base:
            self._launches = Launches(port, mission, self._give, simulated, takeoff)
            port.subscribe(topics._BRIDGE_LANDS, lambda _: self.command(Command.LAND))
        self._state = port.publisher(topics._MISSION)
        port.repeat(1.0, self._tell_state)
        port.serve(topics.HOLD, self._hold)
        port.serve(topics.COMMAND, self.command)
        port.repeat(PERIOD, self._tick)

    def command(self, command: str, uav: str = "") -> str:
        """Carry out an operator's command and say what happens now, or raise `InputError`."""
        if command not in list(Command):
            raise InputError(f"unknown command {command!r:.40}; they are {', '.join(Command)}")
        asked, row = Command(command), self.scenario.row(uav) if uav else None
        self.mission.command(asked, row, self.port.now())
        if self._launches and asked is Command.TAKEOFF and row is None:
            self._give(asked, row, words := "taking off, as far as the teams need relays")
            self._launches.confirm()
        else:
            self._give(asked, row, words := _COMMAND_WORDS[asked] + (f": {uav}" if uav else ""))
        return words

    def _give(self, command: Command, row: int | None, words: str) -> None:
        self._announce(words)
        self._orders_given += 1
        self._orders(Order(self._orders_given, command, row))

    def close(self) -> None:
        account = self._feed.account(self.mission.time(self.port.now()))
        account.not_landed = self.mission.not_landed()
        if account.not_landed:
            self.port.log_event(_account.NOT_LANDED, account.not_landed)
        good, words = _account_words.outcome(account)
        self.port.log_event(_account.GOOD_END if good else _account.BAD_END, words)
        for line in _account_words.summary(account):
            self._show(printable(line), not good and line.endswith(words))
        # A swarm that was told to land did not run out of time to form.
        ran_out = self.over and not self.mission.landing_requested
        unformed = _account_words.never_formed(account, time_ran_out=ran_out)
        for line in filter(None, (unformed, account.not_landed)):
            self._show(f"  {line}", True)
        # Whoever interrupts a run may well do so before the swarm has formed.
        self.failed = bool(account.not_landed or (unformed and ran_out))

    def _hold(self, data: bool) -> str:
        return self.command(Command.HOLD if data else Command.RESUME)

    def _on_scripted_order(self, order: Order) -> str:
        """Give the order, and return why it was refused; "" if it was not."""
        try:
            self.command(order.command, "" if order.row is None else self.scenario.names[order.row])
        except InputError as error:
            self.port.log_event("warning", f"script: {order.command} was refused: {error}")
            return str(error)
        return ""

    def _on_ready(self, _: None) -> None:
        if self.mission.start(self.port.now()):
            self._started = True
            self._announce(_account.PLANNER_READY)

    def _on_vehicles(self, vehicles: VehicleStates) -> None:
        if vehicles.refusal:
            self.port.fail(printable(vehicles.refusal))
        if self.mission.hear_states(vehicles.states, self.port.now()):
            self._started = True
            self._announce(_account.UAVS_UP)

    def _on_behaviours(self, conditions: Mapping[int, Conditions]) -> None:
        told = {row: each.told for row, each in conditions.items()}
        for row, each in conditions.items():
            lasts = DOWN_LASTS if each.home is Home.DOWN else 0.0
            self._stands_until[self.scenario.names[row]] = self.port.now() + lasts
        parked = {self.scenario.names[row]: x.home is Home.DOWN for row, x in conditions.items()}
        self._note(_account_feed.Parked(parked))
        unknown = len(self.mission._landing_unknown)
        rows = self.mission._adopt(told, self.port.now())
        if self._launches and len(self.mission._landing_unknown) < unknown:
            # Who rests is no news, but the ground's other nodes must learn who does not.
            self._sent = self.mission.flight_mode(self.port.now())
            if self._launches.ready:  # the first mode starts a simulator's script
                self._send_mode()
        if rows:
            self._announce(
                f"a hold or a landing of an earlier run stands for "
                f"{listed([self.scenario.names[row] for row in rows])}. `algconn resume` ends a "
                "hold, and `algconn takeoff` a landing"
            )

    def _on_event(self, event: Event) -> None:
        time, sent = self._note(event), self.port.now() - self._age()
        early = sent < self.mission._started - _account.EARLY
        line = f"{'before' if early else f'{time:.1f} s':>8}  {printable(event.text)}"
        self._show(line, event.kind in ("warning", "failure"))

    def _on_health(self, health: HealthReading) -> None:
        self._note(_account_feed.reading_of(health, self.scenario.names))
        # A backbone whose UAVs have been told to land is not split.
        if self.mission.in_service:
            serving = self.mission._anyone_serves
            for kind, text in self.event_log.hear(health, self.port.now(), serving=serving):
                self.port.log_event(kind, text)

    def _on_swarm(self, swarm: SwarmView) -> None:
        if self.over:  # the summary must tell of the landing that ended the run
            return
        heard = zip(swarm.uavs, swarm.positions, strict=True)
        self._note(_account_feed.Heard({name: float(place[2]) for name, place in heard}))
        landing, now = self.mission.mode is Mode.LAND, self.port.now()
        altitudes = self._touchdown.altitudes(swarm.uavs, swarm.positions, landing, now)
        for uav in self.scenario.uavs:
            if uav.name in altitudes and now < self._stands_until.get(uav.name, now):
                altitudes[uav.name] = uav.origin[2]  # it stands, whatever height it reads
        self.mission.hear_heights(altitudes)

    def _on_plan(self, plan: Plan) -> None:
        links = _account_feed.named(plan.weights, self.scenario.names)
        self._note(_account_feed.Planned(plan.revision, links, plan.max_power))

    def _note(self, entry: _account_feed.Entry) -> float:
        """Give the account what a message says. Return the scenario time at which it was sent."""
        self._feed.hear(time := self.mission.time(self.port.now() - self._age()), entry)
        return round(time, 3)  # as the account does, or 55.05 s could be printed in two ways

    def _tell_state(self) -> None:
        """Publish the time, and with a base what the dispatcher needs once the planner is ready."""
        now, mission, launches = self.port.now(), self.mission, self._launches
        if launches is None:
            self._state(MissionState(mission.time(now), (), False))
        elif launches.ready:
            self._state(MissionState(mission.time(now), mission._kept_down(now), launches.asks))

    def _tick(self) -> None:
        now = self.port.now()
        self.over = self.mission.over(now)
        if self.mission.time(now) and not self._started:
            self._started = True
            self.port.log_event("warning", f"{_account.WAITED_ENOUGH}; the scenario time starts")
        if self.mission.flight_mode(now) != self._sent:
            self._announce(_MODE_WORDS[self.mission.mode])

    def _announce(self, words: str) -> None:
        self._sent = self.mission.flight_mode(self.port.now())
        self._send_mode()
        if words:
            self.port.log_event("info", words)

    def _send_mode(self) -> None:
        self._mode(self._sent)
        orders = _account_feed.orders_of(self._sent, self.scenario.names)
        self._feed.hear(self.mission.time(self.port.now()), orders)


def printable(text: str) -> str:
    """Return text from a message with nothing in it that would steer a terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
