"""The flights of the fault campaign. A seed decides everything about one."""

from typing import Any

from algconn_ros.files.scenario import load_scenario
from algconn_ros.scenario.model import Scenario
from benchmarks.flight.scenarios import (
    HEAVY_TAILS,
    RELAY_ZONES,
    changed,
    on_clean_radios,
    sweep_zones,
)

SECONDS = 85.0
"""Long enough for about fifty faults."""
SETTINGS = ["flat", "air link", "flat", "terrain", "flat", "autopilots", "flat"]
SETTINGS += ["air link", "flat", "flat", "autopilots on the air link", "flat", "flat"]
"""By seed. The lengths of these lists share no factor, so every combination comes up."""
SWARMS = (5, 8, 12, 8, 16, 6, 25, 5, 7, 6, 10)
KINDS = ("clean", "fading", "relay", "rayleigh", "clean", "fading", "relay", "rician", "strays")
AIR_FLIGHTS = ((5, "clean"), (6, "relay"), (8, "fading"), (6, "clean"), (5, "fading"))
ZONES_EVERY = 4
"""One flight in so many has a polygon for a fence, and keep-out zones."""
WITHOUT_GROUND = (None, 25.0)
"""On the air link, half the swarms give up so soon that a lost ground can outlast their wait."""
STEEP_PLACES = [(36.5720, -84.2420), (36.5765, -84.2535), (36.6080, -84.2300)]
"""A mountainside, a saddle and the end of a spur, with slopes of up to one in two."""
SOLVE_SECONDS = 0.01
"""The promises do not rest on the links being the best, and most jobs are overtaken anyway."""


def flight_of(seed: int, setting: str = "") -> tuple[str, Scenario]:
    """Return a seed's setting, unless one is given, and its scenario."""
    setting = setting or SETTINGS[seed % len(SETTINGS)]
    if setting == "flat":
        kind = KINDS[seed % len(KINDS)]
        return f"flat, {kind}", campaign_scenario(SWARMS[seed % len(SWARMS)], seed, kind)
    if setting == "terrain":
        return setting, _on_terrain(seed)
    if setting == "air link":
        uavs, kind = AIR_FLIGHTS[seed % len(AIR_FLIGHTS)]
        scenario = campaign_scenario(uavs, seed, kind)
    else:
        scenario = _on_autopilots(seed)
    if setting.endswith("air link"):
        patience = {"without_ground": WITHOUT_GROUND[seed // 4 % 2]}
        scenario = changed(scenario, routing={"transport": "broadcast"}, planning=patience)
    return setting, scenario


def campaign_scenario(uavs: int, seed: int, kind: str = "clean") -> Scenario:
    """Return a scenario of one of the `KINDS`, with wind and every limit, and no script."""
    quick = {"uavs": uavs, "method": "auto", "time_limit": SOLVE_SECONDS, "seed": seed}
    if kind == "relay":
        scenario = load_scenario("rescue", quick)
    else:
        limits = {"max_power": 35_000 * uavs, "max_diameter": 4 + uavs // 10}
        scenario = load_scenario("default", quick | limits)
    if kind == "clean":
        scenario = on_clean_radios(scenario)
    else:
        errors = {
            "shadowing_db": 2 + seed % 3,
            "pose_drift": (0.2, 0.7)[seed % 2],
            "pose_delay": 0.1,
        }
        scenario = changed(scenario, simulation=errors | HEAVY_TAILS.get(kind, {}))
    if seed % ZONES_EVERY == 1:
        scenario = changed(scenario, fence=RELAY_ZONES if kind == "relay" else sweep_zones(uavs))
    return changed(
        scenario,
        name=f"seed {seed}, {uavs} UAVs, {kind}",
        duration=SECONDS,
        routing={"transport": "dds"},
        simulation={"events": ()},
    )


def _on_terrain(seed: int) -> Scenario:
    """Return sweeps and relays over steep slopes, between a close floor and ceiling."""
    kind = ("relay", "fading", "relay", "clean")[seed // 3 % 4]
    latitude, longitude = STEEP_PLACES[seed // 2 % len(STEEP_PLACES)]
    return changed(
        campaign_scenario(5 + seed % 3, seed, kind),
        origin={"latitude": latitude, "longitude": longitude},
        terrain={"file": "shipped:jacksboro", "clutter": 5 * (seed % 2), "error": 1},
        radio={"frequency_mhz": 2400},
        fence={"altitude": [14, 36]},
    )


def _on_autopilots(seed: int) -> Scenario:
    """Return the shipped `mavlink` in wind, mostly with radios that report their gains."""
    quick = {"time_limit": SOLVE_SECONDS, "seed": seed, "duration": SECONDS}
    simulation: dict[str, Any] = {"wind": [2, 1, 0], "gusts": 0.5, "gain_noise": 0.01}
    return changed(
        load_scenario("mavlink", quick),
        name=f"seed {seed}, 4 autopilots",
        origin={"latitude": 47.0, "longitude": 8.0, "altitude": 400},
        gains={"reported": "linear" if seed % 3 else "never"},
        vehicles={"land_at": ("here", "home")[seed % 2]},
        simulation=simulation | {"pose_noise": 0.03, "pose_drift": 0.2},
    )
