"""The picture of one radio path, seen from the side."""

from pathlib import Path

from algconn_ros.radio.profile import CLEAR_SHARE, PathProfile
from algconn_ros.report.drawing import BLUE, GREEN, INK, RED, picture

EARTH = "#d9cdb4"


def plot_profile(path: Path, profile: PathProfile, title: str) -> None:
    """Draw the ground, the ray and its Fresnel zone. Ground above the ray is red."""
    km, ray, tops = profile.metres / 1000, profile.ray, profile.tops
    lowest = min(profile.ground.min(), (ray - profile.fresnel).min())
    bottom = lowest - 0.1 * (max(tops.max(), ray.max()) - lowest) - 1
    with picture(path, 9, 4.5) as figure:
        axes = figure.subplots()
        axes.fill_between(km, bottom, profile.ground, color=EARTH, label="ground")
        if (tops > profile.ground).any():
            axes.fill_between(km, profile.ground, tops, color=GREEN, alpha=0.35, label="clutter")
        if (blocked := tops > ray).any():
            axes.fill_between(km, ray, tops, blocked, True, color=RED, alpha=0.7, label="blocked")
        zone = ray - profile.fresnel, ray + profile.fresnel
        axes.fill_between(km, *zone, color=BLUE, alpha=0.15, lw=0, label="first Fresnel zone")
        needed = ray - CLEAR_SHARE * profile.fresnel
        axes.plot(km, needed, ":", color=BLUE, lw=1, label=f"{100 * CLEAR_SHARE:.0f} % of it")
        axes.plot(km, ray, color=BLUE, label="line of sight")
        for name, end in (("A", 0), ("B", -1)):
            axes.plot(km[[end, end]], [profile.ground[end], ray[end]], color=INK, lw=2)
            axes.annotate(name, (km[end], ray[end]), (-4, 6), textcoords="offset points")
        axes.set(xlabel="distance from A (km)", ylabel="height, with the Earth's bulge (m)")
        axes.set(title=title, ylim=(bottom, None))
        figure.legend(loc="outside lower center", ncols=6)
