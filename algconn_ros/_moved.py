"""The one table of moves: every released module and name still imports from its old place.

When you move or rename something that was released, add a row here and nothing else. If its
arguments have changed, let the row lead to the old call in `_legacy.py`. Our own code uses the new
names. test/test_released_names.py checks every name and signature of every release.
"""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

_ROOT = "algconn_ros."

MODULES: dict[str, str] = {
    "airlink.commands": "airlink._commands",
    "backbone.account": "backbone.monitoring.event_log",
    "backbone.candidates": "backbone.planning.candidates",
    "backbone.choosing": "backbone.solver.link_selection",
    "backbone.clock": "backbone.state.steady_time",
    "backbone.estimates": "backbone.state.link_estimates",
    "backbone.findings": "backbone.monitoring.diagnostics",
    "backbone.gate": "nodes.core.rate_limit",
    "backbone.handover": "backbone.planning.topology_switch",
    "backbone.health": "backbone.monitoring.health",
    "backbone.hold_out": "backbone.planning.flap_damping",
    "backbone.link_table": "backbone.state.link_reports",
    "backbone.mission": "backbone.commanding.mission",
    "backbone.parts": "backbone.solver.subproblems",
    "backbone.patch": "backbone.solver.fallback",
    "backbone.picture": "backbone.state.swarm_state",
    "backbone.pilot": "backbone.control.controller",
    "backbone.placer": "backbone.placement.sweep",
    "backbone.placing": "backbone.placement.base",
    "backbone.planner": "backbone.planning.planner",
    "backbone.reasons": "backbone.planning.replan_reasons",
    "backbone.relaxation": "backbone.solver.soft_limits",
    "backbone.relay_placer": "backbone.placement.relay",
    "backbone.solver_process": "backbone.solver.client",
    "backbone.solver_worker": "backbone.solver.solver_worker",
    "backbone.solving": "backbone.solver.pipeline",
    "backbone.surroundings": "backbone.solver.snapshot",
    "backbone.team_tally": "backbone.monitoring.team_statistics",
    "backbone.teams": "backbone.monitoring.team_connectivity",
    "backbone.tracks": "backbone.state.tracks",
    "backbone.triggers": "backbone.planning.replan_triggers",
    "backbone.watchdog": "backbone.monitoring.watchdog",
    "files.bag_metadata": "files.bag.metadata",
    "files.columns": "files.tabular.columns",
    "files.curve": "files.maps.radio_curve",
    "files.flight": "files.bag.model",
    "files.flight_log": "files.bag.reader",
    "files.forms": "files.formats",
    "files.forms.attributed": "files.formats.attributes",
    "files.forms.cells": "files.tabular.cells",
    "files.forms.edge_list": "files.formats.edge_list",
    "files.forms.foreign": "files.formats.unsupported",
    "files.forms.g2o": "files.formats.g2o",
    "files.forms.graphml": "files.formats.graphml",
    "files.forms.headings": "files.tabular.headings",
    "files.forms.json_forms": "files.formats.json_graphs",
    "files.forms.layout": "files.tabular.sniff",
    "files.forms.links": "files.formats.merge",
    "files.forms.matrix": "files.formats.matrix",
    "files.forms.matrix_market": "files.formats.matrix_market",
    "files.forms.networkx_text": "files.formats.networkx_text",
    "files.forms.node_link": "files.formats.node_link",
    "files.forms.npy": "files.formats.npy",
    "files.forms.numbers": "files.tabular.numbers",
    "files.forms.table": "files.link_table",
    "files.forms.workbook": "files.tabular.workbook",
    "files.log_repair": "files.bag.repair",
    "files.log_writer": "files.bag.writer",
    "files.mcap_records": "files.bag.mcap_scan",
    "files.network": "files.results.network",
    "files.plan_record": "files.results.plan",
    "files.planner_memory": "files.checkpoint",
    "files.positions": "files.maps.positions",
    "files.ranged": "files.maps.range_graph",
    "files.relays_record": "files.results.relays",
    "formation.clearance": "formation.terrain_following",
    "formation.relay_chains": "formation.relays.chains",
    "formation.relay_flight": "formation.relays.flight",
    "formation.relay_forecast": "formation.relays.forecast",
    "formation.relay_goals": "formation.relays.goals",
    "formation.relay_graph": "formation.relays.graph",
    "formation.relay_hard_range": "formation.relays.hard_range",
    "formation.relay_landscape": "formation.relays.landscape",
    "formation.relay_layouts": "formation.relays.layouts",
    "formation.relay_moves": "formation.relays.moves",
    "formation.relay_open_ground": "formation.relays.open_ground",
    "formation.relay_search": "formation.relays.search",
    "formation.relay_steiner": "formation.relays.steiner",
    "formation.relay_survey": "formation.relays.survey",
    "nodes.base": "nodes.core.node",
    "nodes.common_frame": "nodes.core.tf",
    "nodes.convert": "nodes.interfaces.convert",
    "nodes.estimates": "nodes.core.subscriptions",
    "nodes.gazebo_teams": "nodes.simulation.gazebo_teams",
    "nodes.markers": "nodes.interfaces.markers",
    "nodes.recorded": "nodes.interfaces.bag_topics",
    "nodes.replay": "nodes.core.bag_guard",
    "nodes.schemas": "nodes.interfaces.schemas",
    "nodes.silence": "nodes.core.liveness",
    "nodes.spin": "nodes.core.spin",
    "nodes.teams": "nodes.core.subscriptions",
    "nodes.topics": "nodes.interfaces.topics",
    "nodes.vehicle_states": "autopilot.state_publisher",
    "nodes.wire": "nodes.interfaces.cdr",
    "nodes.world": "nodes.simulation.base",
    "run.exits": "run.bootstrap.exit_policy",
    "run.forked": "run.emulation.fork_server",
    "run.launch_steps": "run.bootstrap.steps",
    "run.mesh": "run.emulation.mesh_run",
    "run.mesh_command": "run.emulation.command",
    "run.outcome": "run.flight_run",
    "run.process": "run.bootstrap.process",
    "run.processes": "run.process_list",
    "run.scratch": "run.bootstrap.temp_dir",
    "scenario.geodesy": "geo.geodesy",
}
"""Each released module that has moved, and where it is now."""


def _now_in(module: str, names: str) -> dict[str, str]:
    """Return the rows for names that have gone to another module unchanged."""
    return {name: f"{module}:{name}" for name in names.split()}


NAMES: dict[str, dict[str, str]] = {
    "airlink.commands": {
        "GroundVoice": "CommandSender",
        "Obedience": "airlink._onboard_mode:OnboardMode",
    },
    "airlink.ground_word": {"GroundWord": "CommandPacket"},
    "airlink.leadership": {
        **_now_in("airlink._candidacy", "INHERIT_TIMEOUT OUT_OF_TOUCH PULSE_TIMEOUT SIZE_SECONDS"),
        **_now_in("airlink._keyframes", "KEYFRAME_GAP"),
        **_now_in("airlink._replication", "ESTIMATES_SECONDS"),
    },
    "autopilot.auto_takeoff": {"PATIENCE": "CHECKS_TIMEOUT"},
    "autopilot.fleet": {
        "Fleet": "MavlinkFleet",
        "UNEVEN_GROUND": "scenario.vehicles:UNEVEN_GROUND",
    },
    "autopilot.guidance": {
        name: f"formation._landing:{name}" for name in ("clear_below", "landing_spots")
    },
    "autopilot.links": {"Links": "ConnectionPool"},
    "autopilot.manoeuvres": {"PATIENCE": "MANOEUVRE_TIMEOUT"},
    "autopilot.trouble_log": {"gist": "_change_key"},
    "autopilot.vehicle": {
        "TEXT_SECONDS": "autopilot.condition:TEXT_SECONDS",
        "CONNECT_SECONDS": "autopilot.trouble_log:CONNECT_SECONDS",
    },
    "autopilot.watch": {"Watch": "VehicleMonitor"},
    "backbone.account": {
        "Account": "EventLog",
        "Reading": "HealthReading",
        "RELAY_SLACK": "scenario.modes:RELAY.error_slack",
    },
    "backbone.candidates": {"View": "CandidateGraph"},
    "backbone.choosing": {"Chooser": "LinkSelector"},
    "backbone.findings": {"Finding": "Diagnostic", "findings": "diagnose"},
    "backbone.gate": {"Gate": "RateLimiter"},
    "backbone.handover": {"Handover": "TopologySwitch", "PATIENCE": "ARRIVAL_TIMEOUT"},
    "backbone.health": {"Watch": "HealthMonitor"},
    "backbone.hold_out": {"HoldOut": "FlapDamping"},
    "backbone.link_table": {
        "LinkTable": "LinkReports",
        **_now_in("backbone.state._report_reader", "PLAUSIBLE_DBM STRONGEST_DBM"),
    },
    "backbone.placement.landscape": {
        name: f"backbone.state.team_tracks:_{name}" for name in ("VELOCITY_SECONDS", "WALKING")
    },
    "backbone.parts": {"Choice": "PartSolution"},
    "backbone.picture": {"Picture": "SwarmState"},
    "backbone.pilot": {"Pilot": "FormationController"},
    "backbone.placer": {"Placer": "SweepPlacer"},
    "backbone.placing": {"Placing": "PlacerBase"},
    "backbone.plan": {
        "Job": "backbone.solver.request:PlanRequest",
        "Answer": "backbone.solver.request:PlanResult",
        "PAYBACK": "backbone.solver.request:PAYBACK",
        "Reference": "backbone.reference:Reference",
        "COAST": "backbone.reference:COAST",
        "CAUTIOUS": "backbone.placement.sweep:CAUTIOUS",
    },
    "backbone.planner": {
        "PATIENCE": "REPAIR_TIMEOUT",
        "FIRST_PATIENCE": "FIRST_PLAN_TIMEOUT",
        "SPLIT_PATIENCE": "backbone.planning.membership:SPLIT_TIMEOUT",
        "QUIET": "backbone.planning.replan_triggers:MIN_REPLAN_INTERVAL",
        "LASTING": "backbone.planning.replan_triggers:DEBOUNCE_SECONDS",
        "RETRY": "Cause.SOLVER_FAILED",
        "STILL_SPLIT": "Cause.STILL_SPLIT",
        "POWER_OVER": "Cause.POWER_OVER",
        "POWER_WITHIN": "Cause.POWER_WITHIN",
        "COAST_SECONDS": "backbone.planning.power_monitor:COAST_SECONDS",
        "RELAY_MARGIN": "scenario.modes:RELAY.replan_margin",
    },
    "backbone.reasons": {"listed": "words:listed"},
    "backbone.relay_placer": {"placer_for": "backbone.placement.modes:placer_for"},
    "backbone.solving": {
        "Solving": "SolvePipeline",
        "LOCAL_SECONDS": "backbone.solver.link_selection:LOCAL_SECONDS",
        "POWER_ROUNDS": "backbone.solver.link_selection:POWER_ROUNDS",
    },
    "backbone.state.link_reports": _now_in(
        "backbone.state._report_reader", "PLAUSIBLE_DBM STRONGEST_DBM"
    ),
    "backbone.surroundings": {"Surroundings": "SwarmSnapshot"},
    "backbone.teams": {
        "Reach": "TeamConnectivity",
        "Teams": "backbone.state.team_tracks:TeamTracks",
        "SILENT_AFTER": "backbone.state.team_tracks:SILENT_AFTER",
    },
    "backbone.tracks": {"Duty": "ServiceState", "FARTHEST": "MAX_COORDINATE"},
    "backbone.triggers": {
        "QUIET": "MIN_REPLAN_INTERVAL",
        "LASTING": "DEBOUNCE_SECONDS",
        "CHANGED": "Cause.CHANGED",
        "REVIEW": "Cause.REVIEW",
        "BACK": "Cause.BACK",
    },
    "cli.running": {"PATIENCE": "CANCEL_TIMEOUT", "Watch": "SolveRunner"},
    "cli.swarm": _now_in("backbone.commanding._following", "STEADY_LOOKS"),
    "files.forms.table": {"Reading": "ReadOptions"},
    "files.forms.links": {"assemble": "_legacy:assemble"},
    "files.planner_memory": {
        "recall": "load",
        "remember": "save",
        "recall_gains": "load_arrays",
        "remember_gains": "_legacy:remember_gains",
        "Memory": "Checkpoint",
    },
    "files.positions": {
        "FARTHEST": "files.maps.place_table:MAX_COORDINATE",
        "HEADINGS": "files.tabular.place_headings:HEADINGS",
    },
    "formation.avoidance": {"Walls": "HalfPlanes"},
    "formation.links": {"SIGMAS": "POSITION_SIGMAS"},
    "formation.moves": {"Glide": "LineTrajectory", "meeting_place": "switch_formation"},
    "formation.power_guard": {"THRESHOLD": "GUARD_THRESHOLD", "STRONGEST": "GUARD_STRONGEST"},
    "formation.relay_chains": {"joining": "connect_teams", "fewest": "min_relays"},
    "formation.relay_flight": {
        "Goal": "RelayTargets",
        "followed": "track_teams",
        "searched": "search_layouts",
    },
    "formation.relay_graph": {"Site": "RelayProblem", "Rules": "RelayConstraints"},
    "formation.relay_search": {"climbed": "optimise"},
    "formation.relays": {
        "FARTHEST": "formation.relays.desk:MAX_COORDINATE",
        **_now_in("formation.relays.desk", "place_relays RelayPlacement ZONE_DISTANCE"),
        **_now_in("formation.relays.desk", "MAX_COORDINATE MAX_MARGIN_DB MAX_ROOM MAX_TEAMS"),
    },
    "nodes.estimates": {
        "TOPIC": "nodes.interfaces.topics:ESTIMATES",
        "share_estimates": "backbone.planning.logic:share_estimates",
        "to_message": "nodes.interfaces.convert_state:estimates",
        "from_message": "nodes.interfaces.convert_state:to_estimates",
    },
    "nodes.monitor": {
        "HEALTH_PERIOD": "backbone.monitoring.logic:HEALTH_PERIOD",
        "PICTURE_PERIOD": "VIEW_PERIOD",
    },
    "nodes.placement": {"SETPOINT_PERIOD": "backbone.placement.logic:SETPOINT_PERIOD"},
    "nodes.planner": {
        "PERIOD": "backbone.planning.logic:PERIOD",
        "REMEMBER_SECONDS": "backbone.planning.logic:SAVE_SECONDS",
    },
    "nodes.mavlink_bridge": {"PERIOD": "autopilot.logic:PERIOD"},
    "nodes.tracker": {"PERIOD": "backbone.tracking.logic:PERIOD"},
    "nodes.vehicle_states": {
        "VEHICLES": "nodes.interfaces.topics:VEHICLES",
        "listen_to_states": "nodes.core.subscriptions:listen_to_states",
        "listen_to_duties": "nodes.core.subscriptions:listen_to_duties",
    },
    "nodes.world": {"TRUTH": "nodes.interfaces.topics:TRUTH"},
    "nodes.beacon": {
        name: f"routing.beacon_logic:{name}" for name in ("TICK", "QUICK_BEACONS", "CALM_TICKS")
    },
    "nodes.radio": {
        "REPEATS": "routing.radio_logic:REPEATS",
        "REPORT_SECONDS": "routing.radio_logic:REPORT_SECONDS",
    },
    "nodes.router": {name: f"routing.router_logic:{name}" for name in ("PERIOD", "REFRESH_PERIOD")},
    "routing.probes": {
        "PROBES_TO_RISE": "routing.reception:PACKETS_TO_RISE",
        "WINDOW": "routing.reception:WINDOW",
    },
    "run.mesh_command": {"PATIENCE": "ROUTES_TIMEOUT"},
    "scenario.curve": {"FARTHEST": "MAX_DISTANCE"},
    "scenario.places": {"FARTHEST": "MAX_ORIGIN_DISTANCE"},
    "scenario.terrain": {
        **_now_in("scenario.sections", "ANTENNA_HEIGHT FREQUENCIES MAP_ERROR TERRAIN_MARGIN_DB"),
        **_now_in("scenario.sections", "Terrain TerrainFiles"),
        **_now_in("scenario.model", "check_terrain"),
    },
    "sim.vehicles": {"Fleet": "SimulatedFleet"},
    "graph.graph_input": {"graph_of": "graph.edge_input:graph_of", "links_of": "_legacy:links_of"},
    "synthesis.api": {"State": "synthesis.course:State"},
    "synthesis.sparse.bound": {"degree_bound": "cheap_bound"},
}
"""By released module: each name's new one, as `Name`, `Name.attribute` or `module:Name`."""


def _home(old: str, name: str) -> tuple[ModuleType, str]:
    """Return the module that holds a released name today, and the name that it has there."""
    module, _, new = NAMES.get(old, {}).get(name, name).rpartition(":")
    return import_module(_ROOT + (module or MODULES.get(old, old))), new


def _lookup(old: str, name: str) -> Any:
    module, new = _home(old, name)
    new, _, attribute = new.partition(".")
    if new not in vars(module):
        raise AttributeError(f"module {_ROOT + old!r} has no attribute {name!r}")
    return getattr(vars(module)[new], attribute) if attribute else vars(module)[new]


class _OldModule(ModuleType):
    """Stands at a moved module's old place. Reading and patching both reach the new one."""

    def __getattr__(self, name: str) -> Any:
        old = self.__name__.removeprefix(_ROOT)
        if name == "__all__":
            names = [*vars(_home(old, name)[0]), *NAMES.get(old, ())]
            return [each for each in names if not each.startswith("_")]
        return _lookup(old, name)

    def __setattr__(self, name: str, value: Any) -> None:
        if name.startswith("__") or isinstance(value, _OldModule):  # the import system's own
            super().__setattr__(name, value)
        else:
            setattr(*_home(self.__name__.removeprefix(_ROOT), name), value)


class _MovedLoader(Loader):
    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _OldModule(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        """Load what stands at the new place, so that a failure shows at the import."""
        _home(module.__name__.removeprefix(_ROOT), "")


class _RenamingLoader(SourceFileLoader):
    """Loads a module that is where it was, and lets it answer to the names that it has lost."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module)["__getattr__"] = partial(_lookup, self.name.removeprefix(_ROOT))


class _Finder(MetaPathFinder):
    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        old = fullname.removeprefix(_ROOT)
        if old == fullname:
            return None
        if old in MODULES:
            is_package = any(each.startswith(f"{old}.") for each in MODULES)
            return ModuleSpec(fullname, _MovedLoader(), is_package=is_package)
        spec = PathFinder.find_spec(fullname, path) if old in NAMES else None
        if spec and spec.origin:
            spec.loader = _RenamingLoader(fullname, spec.origin)
        return spec


def install() -> None:
    """Serve the old names. We go first, so that files left by an older build do not."""
    sys.meta_path.insert(0, _Finder())
