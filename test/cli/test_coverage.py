"""`relays` with a data sheet, and its maps of coverage."""

import io
import json
import math
import zipfile
from pathlib import Path

import numpy as np
import pytest
import rasterio
from hills import ORIGIN, ground_like, in_degrees, write_tiff
from PIL import Image
from pyproj import Geod

from algconn_ros import place_relays
from algconn_ros.radio._coverage import cell_centres

SHEET = """
tx_power_dbm: 20
antenna_gain_dbi: 2
frequency_mhz: 915
rates: [[-61.7, 1000], [-68.7, 400], [-73.7, 100]]   # out to 500, 1,100 and 2,000 m
"""
BASE = "<b>camp & ]]>"
RELAYS = ["relays", "teams.csv", "--radio", "radio.yaml", "--uavs", 1]
GLOBE = Geod(ellps="WGS84")


def away(east, north):
    """Return the longitude and latitude of a place, without the product's own geodesy."""
    bearing = math.degrees(math.atan2(east, north))
    return GLOBE.fwd(ORIGIN[1], ORIGIN[0], bearing, math.hypot(east, north))[:2]


def spare_db(metres):
    return 20 + 2 * 2 - (20 * math.log10(915) - 27.55) - 20 * math.log10(metres) + 73.7


@pytest.fixture(autouse=True)
def files(algconn):
    rows = [
        f"{name},{lon},{lat}"
        for name, (lon, lat) in ((BASE, away(-800, -600)), ("far", away(800, 600)))
    ]
    Path("teams.csv").write_text("\n".join(["name,longitude,latitude", *rows]), "utf-8")
    Path("radio.yaml").write_text(SHEET, "utf-8")


@pytest.mark.parametrize(("margin", "kbps"), [(0, 400), (3, 100)])
def test_a_data_sheet_gives_answers_in_db_and_kbps(algconn, margin, kbps):
    record = json.loads(algconn(*RELAYS, "--margin", margin, "--json").out)
    spare = pytest.approx(spare_db(1000), abs=0.05)
    assert record["link_rates"] == [[team, "relay1", spare, kbps] for team in (BASE, "far")]
    assert record["to_base"] == {"far": {"spare_db": spare, "kbps": pytest.approx(kbps / 2)}}
    assert record["margin_db"] == spare
    assert [gain for *_, gain in record["links"]] == [kbps / 1000] * 2
    assert f"far - relay1 6.0 {kbps}" in " ".join(algconn(*RELAYS, "--margin", margin).out.split())


def test_a_stated_range_ends_the_radio_sooner(algconn):
    Path("radio.yaml").write_text(SHEET + "range: 900\n", "utf-8")
    result = algconn(*RELAYS)
    assert result.status == 1 and "far cut off 0" in " ".join(result.out.split())


@pytest.mark.parametrize(
    ("sheet", "flags", "cause"),
    [
        (SHEET, ["--frequency", 868], "is for 915 MHz, not 868"),
        (SHEET, ["--curve", "radio.csv"], "not allowed with"),
        (SHEET, ["--coverage", "map.jpg"], "must end in"),
        (SHEET, ["--coverage", "nowhere/map.tif"], "no folder"),
        (SHEET + "tx_power: 1\n", [], "line 6: radio.tx_power: unknown key"),
        ("radio: {range: 100}", [], "needs rates"),
        ("- 1", [], "expected the keys"),
    ],
    ids=range(7),
)
def test_bad_input_names_its_cause(algconn, sheet, flags, cause):
    Path("radio.yaml").write_text(sheet, "utf-8")
    result = algconn(*RELAYS, *flags)
    assert result.status == 2 and cause in result.err


def test_other_programs_read_the_geotiff_and_the_kmz(algconn):
    fastkml = pytest.importorskip("fastkml")
    flags = [word for kind in ("tif", "kmz", "svg") for word in ("--coverage", f"map.{kind}")]
    assert algconn(*RELAYS, *flags).status == 0
    places = [away(0, 300), away(0, -1500), away(1900, 0), away(1500, -1500)]
    with rasterio.open("map.tif") as tiff:
        values, bounds, cells = np.ravel(list(tiff.sample(places))), tiff.bounds, tiff.read(1)
        assert tiff.crs.to_epsg() == 4326 and math.isnan(tiff.nodata)
    # Beside the relay, its own link to the base is the weakest.
    expected = [spare_db(1000), spare_db(1500), spare_db(1900), np.nan]
    assert values == pytest.approx(expected, abs=0.1, nan_ok=True)

    with zipfile.ZipFile("map.kmz") as archive:
        document = fastkml.KML.parse(io.BytesIO(archive.read("doc.kml")), validate=True)
        [overlay] = fastkml.utils.find_all(document, of_type=fastkml.GroundOverlay)
        picture = np.array(Image.open(io.BytesIO(archive.read(overlay.icon.href))))
    box = overlay.lat_lon_box
    assert (box.west, box.south, box.east, box.north) == pytest.approx(tuple(bounds), abs=1e-9)
    assert np.array_equal(picture[..., 3] > 0, np.isfinite(cells))
    assert overlay.name.endswith(BASE) and "camp" not in overlay.description
    assert "Where a team reaches &lt;b&gt;camp &amp; ]]&gt;: 12.6 km²" in Path("map.svg").read_text(
        "utf-8"
    )


def test_a_map_for_a_gis_needs_degrees(algconn):
    Path("teams.csv").write_text("name,east,north\na,0,0\nb,900,0\n", "utf-8")
    assert "needs teams in degrees" in algconn(*RELAYS, "--coverage", "map.kmz").err


def test_a_ridge_casts_a_shadow():
    ground, curve = ground_like(), [[0, 1], [4000, 0]]
    teams = [[-1500, -1500], [-1500, 1500]]
    box = [[-2000, -2000], [-1000, 2000]]
    network = place_relays(
        teams, 2, curve, altitude=30, terrain=ground, frequency_mhz=915, box=box
    )._network
    west, east, off_the_map = network.coverage(np.array([[-900.0, 0], [500, 0], [-3100, 0]]))
    assert west > 5 and np.isnan(east) and np.isnan(off_the_map)
    # The same without the short cut that skips paths.
    places = cell_centres(ground.box, (20, 20))
    lengths = network.paths.lengths(ground.above(places, 2)[..., None, :], network.antennas[2:])
    plain = network.spare_db(np.maximum(lengths, network.longest_hops[2:]).min(axis=-1))
    assert np.allclose(network.coverage(places), plain, equal_nan=True)


def test_a_profile_takes_the_terrain_from_the_link_budget(algconn):
    write_tiff("ridge.tif", *in_degrees())
    ends = ["{1},{0}".format(*away(east, 0)) for east in (-900, 900)]
    words = ["profile", *ends, "--terrain", "ridge.tif"]
    record = json.loads(algconn(*words, "--radio", "radio.yaml", "--json").out)
    assert record["spare_db"] == pytest.approx(spare_db(1800) - record["loss_db"], abs=0.05)
    assert record["loss_db"] > 20 and record["kbps"] == 0
    assert "give --frequency" in algconn(*words).err


def test_a_plan_says_that_it_leaves_the_walks_out(algconn):
    result = algconn("plan", Path(__file__).parents[1] / "data/tracks/walks_away.yaml")
    assert "shows the start only" in result.err and "`algconn rehearse`" in result.err
