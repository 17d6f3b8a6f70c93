"""What a smooth Earth takes from a radio path: ITU-R P.526, sections 3.2 and 4.5.2.

P.1812 has the same method in its section 4.3. The constants are those of the recommendations, whose
formulas take kilometres and GHz. All arguments here are in metres.
"""

import math

from algconn_ros.graph.spectrum import Array
from algconn_ros.synthesis.compiled import kernel

LOWEST_ANTENNA = 1.0
"""P.1812 holds from this height (m). A lower antenna, as of a landed UAV, counts as this high."""
FREE_SHARE = 17.456 / math.sqrt(1000)
"""With this share of the first Fresnel zone's radius free, a smooth Earth takes nothing."""
PERMITTIVITY, CONDUCTIVITY = 22.0, 0.003
"""Of land: relative, and in S/m. A map of heights does not say where there is water."""


@kernel
def surely_clear(
    length: float, first: float, second: float, wavelength: float, earth_radius: float
) -> bool:
    """Say cheaply whether antennas this high, or higher, lose nothing to a smooth Earth.

    At the share t of the way, the ray is at least 2·√(first·second·t·(1 − t)) above a plane. The
    bulge and the Fresnel zone are at most multiples of √(t·(1 − t)) too, so t drops out.
    """
    room = 2 * math.sqrt(first * second) - length**2 / (4 * earth_radius)
    return room > FREE_SHARE * math.sqrt(wavelength * length)


@kernel
def smooth_ends(
    metres: Array, heights: Array, count: int, first: float, second: float
) -> tuple[float, float]:
    """Return the heights, under the two antennas, of the smooth surface that stands for a profile.

    It is the line of least squares, lowered by the highest obstacle, and at neither end above the
    ground.
    """
    length = metres[count - 1]
    area = moment = 0.0
    for k in range(1, count):
        a, b = metres[k - 1], metres[k]
        area += (b - a) * (heights[k] + heights[k - 1])
        moment += (b - a) * (heights[k] * (2 * b + a) + heights[k - 1] * (b + 2 * a))
    start, end = (2 * area * length - moment) / length**2, (moment - area * length) / length**2
    slope = (second - first) / length
    obstacle = from_first = from_second = 0.0
    for k in range(1, count - 1):
        above_ray = heights[k] - first - slope * metres[k]
        if above_ray > 0:
            obstacle = max(obstacle, above_ray)
            from_first = max(from_first, above_ray / metres[k])
            from_second = max(from_second, above_ray / (length - metres[k]))
    if obstacle > 0:
        start -= obstacle * from_first / (from_first + from_second)
        end -= obstacle * from_second / (from_first + from_second)
    return min(start, heights[0]), min(end, heights[count - 1])


@kernel
def sphere_loss_db(
    length: float, first: float, second: float, ghz: float, earth_radius: float, upright: bool
) -> float:
    """Return the loss between antennas at these heights above a smooth sphere."""
    roots = math.sqrt(first) + math.sqrt(second)
    if length >= math.sqrt(2 * earth_radius) * roots:  # beyond the horizon
        return _first_term_db(length, first, second, ghz, earth_radius, upright)
    # Where the ray would be reflected, and how much of the room that it needs there is free.
    c, m = (first - second) / (first + second), length**2 / (4 * earth_radius * (first + second))
    angle = math.acos(1.5 * c * math.sqrt(3 * m / (m + 1) ** 3))
    near = length / 2 * (1 + 2 * math.sqrt((m + 1) / (3 * m)) * math.cos((math.pi + angle) / 3))
    far = length - near
    free = (first * far + second * near) / length - near * far / (2 * earth_radius)
    needed = FREE_SHARE * math.sqrt(near * far / length * 0.2998 / ghz)
    if not free < needed:
        return 0.0
    grazed = (length / roots) ** 2 / 2  # the radius of an Earth that the ray would just touch
    at_grazing = _first_term_db(length, first, second, ghz, grazed, upright)
    return (1 - free / needed) * max(at_grazing, 0.0)


@kernel
def _first_term_db(
    length: float, first: float, second: float, ghz: float, radius: float, upright: bool
) -> float:
    """Return the first term of the series for diffraction round a sphere."""
    scale = (radius / 1000 * ghz) ** (-1 / 3)
    conduction = (18 * CONDUCTIVITY / ghz) ** 2
    admittance = 0.036 * scale / math.sqrt(math.sqrt((PERMITTIVITY - 1) ** 2 + conduction))
    if upright:
        admittance *= math.sqrt(PERMITTIVITY**2 + conduction)
    square = admittance**2
    beta = (1 + 1.6 * square + 0.67 * square**2) / (1 + 4.5 * square + 1.53 * square**2)
    x = 21.88 * beta * ghz * scale**2 * length / 1000
    if x >= 1.6:
        gain = 11 + 10 * math.log10(x) - 17.6 * x
    else:
        gain = -20 * math.log10(x) - 5.6488 * x**1.425
    least = 2 + 20 * math.log10(admittance)
    for height in (first, second):
        b = 0.9575 * beta**2 * ghz * scale * height
        if b > 2:
            gain += max(17.6 * math.sqrt(b - 1.1) - 5 * math.log10(b - 1.1) - 8, least)
        else:
            gain += max(20 * math.log10(b + 0.1 * b**3), least)
    return -gain
