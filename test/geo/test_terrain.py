import gzip
import socket
import subprocess
import sys
import zipfile

import numpy as np
import pytest
import rasterio
from hills import ARC_SECOND, ORIGIN, from_origin, in_degrees, ridge, write_tiff
from pyproj import Transformer

from algconn_ros.errors import InputError
from algconn_ros.files.scenario import load_scenario
from algconn_ros.geo.geodesy import to_east_north, to_latitude_longitude
from algconn_ros.geo.terrain_reader import read_ground, warn_of_voids
from algconn_ros.scenario.terrain import ground_of

PLACES = {"west": [-1500, -900], "east": [1500, 900]}
SOMEWHERE = np.random.default_rng(0).uniform(*PLACES.values(), (300, 2))


def tilted(east, north):
    return ridge(east, north) + 0.1 * north


def assert_is_tilted(ground, within=0.5):
    assert np.abs(ground.height(SOMEWHERE) - tilted(*SOMEWHERE.T)).max() < within


def projected(path, crs, cell=25.0, cells=260, **settings):
    to_grid = Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    x, y = to_grid.transform(*ORIGIN[::-1])
    transform = from_origin(x - cell * cells / 2, y + cell * cells / 2, cell, cell)
    steps = cell * (np.arange(cells) + 0.5 - cells / 2)
    centres = np.meshgrid(x + steps, y - steps)
    degrees = np.reshape(to_grid.transform(*centres, direction="INVERSE")[::-1], (2, -1)).T
    heights = tilted(*to_east_north(degrees, ORIGIN).T).reshape(cells, cells)
    return write_tiff(path, heights.astype(np.float32), transform, crs, **settings)


@pytest.mark.parametrize("crs", ["EPSG:32632", "EPSG:3857", "EPSG:2056", "EPSG:3035"])
def test_any_projection_gives_the_same_ground(tmp_path, crs):
    assert_is_tilted(read_ground(projected(tmp_path / "a b?#!.tif", crs), ORIGIN, PLACES))


@pytest.mark.parametrize("origin", [ORIGIN, (-16.8, 179.999), (-33.0, -70.0)])
def test_degrees_work_anywhere_and_only_the_window_is_kept(tmp_path, origin):
    file = write_tiff(tmp_path / "a.tif", *in_degrees(tilted, origin, 400))
    ground = read_ground(file, origin, PLACES)
    assert_is_tilted(ground)
    assert ground.cells.size < 400**2 / 10
    assert "assumed" in ground.datum


def test_tiles_are_joined_also_from_another_grid(tmp_path):
    heights, transform = in_degrees(tilted)
    west = write_tiff(tmp_path / "west.tif", heights[:, :120], transform)
    east = write_tiff(
        tmp_path / "east.tif",
        heights[:, 120:],
        from_origin(ORIGIN[1], transform.f, ARC_SECOND, ARC_SECOND),
    )
    whole = read_ground(write_tiff(tmp_path / "all.tif", heights, transform), ORIGIN, PLACES)
    joined = read_ground([west, east], ORIGIN, PLACES)
    assert joined.height(SOMEWHERE) == pytest.approx(whole.height(SOMEWHERE), abs=1e-3)
    coarse = projected(tmp_path / "coarse.tif", "EPSG:32632", cell=40)
    assert_is_tilted(read_ground([coarse, west], ORIGIN, PLACES), within=1.5)


@pytest.mark.parametrize("packing", ["", ".zip", ".gz"])
def test_srtm_tiles_plain_or_packed(tmp_path, packing):
    rows, columns = np.indices((1201, 1201))
    raw = (rows + 2 * columns).astype(">i2").tobytes()
    path = tmp_path / f"N47E008.hgt{packing}"
    if packing == ".zip":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("tiles/n47e008.hgt", raw)
            archive.writestr("__MACOSX/._N47E008.hgt", b"other")
    else:
        path.write_bytes(gzip.compress(raw, 1) if packing else raw)
    ground = read_ground(path, ORIGIN, PLACES)
    latitude, longitude = to_latitude_longitude(SOMEWHERE, ORIGIN).T
    expected = 1200 * (48 - latitude) + 2400 * (longitude - 8)
    assert ground.height(SOMEWHERE) == pytest.approx(expected, abs=0.01)
    assert "EGM96" in ground.datum


def test_fine_cells_are_merged_and_keep_their_peaks(tmp_path):
    heights = np.zeros((400, 400), dtype=np.float32)
    heights[200, 200] = 30
    x, y = Transformer.from_crs(4326, 32632, always_xy=True).transform(*ORIGIN[::-1])
    file = write_tiff(
        tmp_path / "a.tif", heights, from_origin(x - 200, y + 200, 1, 1), "EPSG:32632"
    )
    ground = read_ground(file, ORIGIN, {"here": [0, 0]}, 100)
    assert (8 < ground.cell < 11, ground.cells.max()) == (True, 30)


def test_the_area_ends_with_the_data(tmp_path):
    ground = read_ground(projected(tmp_path / "a.tif", "EPSG:3035"), ORIGIN, PLACES, 5000)
    assert np.abs(ground.box) == pytest.approx(np.full((2, 2), 3150), abs=150)
    assert not len(ground.voids)
    assert ground.covers([[0, 0], [4000, 0]]).tolist() == [True, False]


@pytest.mark.parametrize(("mark", "nodata"), [(-32768, None), (0, 0), (np.nan, None)])
def test_voids_are_named(tmp_path, mark, nodata):
    heights, transform = in_degrees()
    heights[115:125, 110:130] = mark
    file = write_tiff(tmp_path / "a.tif", heights, transform, nodata=nodata)
    with pytest.raises(InputError, match=r"summit at 47\.50000, 8\.50000 lies on a void of a\.tif"):
        read_ground(file, ORIGIN, {"summit": [0, 0]})
    ground = read_ground(file, ORIGIN, PLACES)
    with pytest.warns(UserWarning, match=r"voids .* at 47\.[45]"):
        warn_of_voids(ground)
    assert not ground.covers([150, 0])
    assert ground.height([150, 0]) == pytest.approx(550, abs=1)


def test_bad_files_are_refused_by_cause(tmp_path):
    heights, transform = in_degrees()
    good = write_tiff(tmp_path / "good.tif", heights, transform)
    (tmp_path / "cut.tif").write_bytes(good.read_bytes()[:50_000])
    for name in ("hills.hgt", "N47E008.hgt", "hills.zip", "hills.asc"):
        (tmp_path / name).write_text("ncols 4")
    write_tiff(tmp_path / "bare.tif", heights, transform, crs=None)
    write_tiff(tmp_path / "yards.tif", heights, transform, units="yd")
    write_tiff(tmp_path / "navd.tif", heights, transform, crs="EPSG:4269+6360", units="m")
    write_tiff(tmp_path / "high.tif", heights * 20, transform)
    write_tiff(tmp_path / "photo.tif", np.uint8([heights] * 3), transform)
    projected(tmp_path / "plane.tif", "+proj=utm +zone=32 +datum=WGS84 +units=us-ft", cell=80)
    write_tiff(tmp_path / "coarse.tif", heights, from_origin(-50, 80, 0.5, 0.5))
    named = write_tiff(tmp_path / "named.tif", heights, transform, crs="EPSG:4326+3855")
    named.write_bytes(named.read_bytes().replace(b"EGM2008", b"H\xf6he 08"))
    for name, words in {
        "coarse.tif": "too coarse",
        "named.tif": "cannot be read",
        "none.tif": "no such file",
        "cut.tif": "cannot be read",
        "hills.hgt": "N36W085",
        "N47E008.hgt": "cannot be read",
        "hills.zip": "cannot be read",
        "hills.asc": "no GeoTIFF",
        "bare.tif": "no coordinate system",
        "yards.tif": "in 'yd'",
        "navd.tif": "in 'm', but its coordinate system 'US survey foot'",
        "high.tif": "in feet",
        "plane.tif": "grid is in feet",
        "photo.tif": "picture",
    }.items():
        with pytest.raises(InputError, match=f"{name}.*{words}"):
            read_ground(tmp_path / name, ORIGIN, PLACES)
    with pytest.raises(InputError, match=r"far at 47.* is outside good\.tif.* N47E009"):
        read_ground(good, ORIGIN, PLACES | {"far": [50_000, 0]})


def test_a_stated_datum_is_passed_on(tmp_path):
    file = write_tiff(tmp_path / "a.tif", *in_degrees(), crs="EPSG:4326+3855")
    assert read_ground(file, ORIGIN, PLACES).datum == "EGM2008 height"


def test_a_file_leads_to_no_other_file_and_no_server(tmp_path):
    heights, transform = in_degrees(tilted)
    other = write_tiff(tmp_path / "other.tif", heights, transform)
    with socket.create_server(("127.0.0.1", 0)) as server, rasterio.Env(GDAL_HTTP_TIMEOUT=1):
        address = f"/vsicurl/http://127.0.0.1:{server.getsockname()[1]}/a.tif"
        for target in (address, other):
            virtual = (
                '<VRTDataset rasterXSize="240" rasterYSize="240"><SRS>EPSG:4326</SRS>'
                f"<GeoTransform>{str(transform.to_gdal())[1:-1]}</GeoTransform>"
                '<VRTRasterBand dataType="Float32" band="1"><SimpleSource>'
                f"<SourceFilename>{target}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"
            )
            (tmp_path / "virtual.tif").write_text(virtual)
            with zipfile.ZipFile(tmp_path / "virtual.zip", "w") as archive:
                archive.writestr("N47E008.hgt", virtual)
            for source in (tmp_path / "virtual.tif", tmp_path / "virtual.zip", address):
                with pytest.raises(InputError):
                    read_ground(source, ORIGIN, PLACES)
        file = write_tiff(tmp_path / "a.tif", heights, transform)
        with rasterio.open(file, "r+") as dataset:
            dataset.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=address)
        (tmp_path / "a.tif.aux.xml").write_text(
            f"<PAMDataset><GeoTransform>0, {ARC_SECOND}, 0, 0, 0, -1</GeoTransform></PAMDataset>"
        )
        assert_is_tilted(read_ground(file, ORIGIN, PLACES))
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def scenario_on(folder, more=""):
    (folder / "s.yaml").write_text(
        "uavs: 3\nterrain: {file: a.tif}\nradio: {frequency_mhz: 915}\n"
        f"formation: {{centre: {{latitude: 47.5, longitude: 8.5, altitude: 40}}}}\n{more}"
    )
    return load_scenario(folder / "s.yaml")


def test_a_scenario_counts_heights_from_its_origin(tmp_path):
    write_tiff(tmp_path / "a.tif", *in_degrees())
    assert ground_of(scenario_on(tmp_path)).height([[0, 0], [1500, 0]]) == pytest.approx(
        [0, -150], abs=0.5
    )
    stated = scenario_on(tmp_path, "origin: {latitude: 47.5, longitude: 8.5, altitude: 500}")
    assert ground_of(stated).height([0, 0]) == pytest.approx(50, abs=0.5)
    with pytest.raises(InputError, match=r"s\.yaml.*the team far at .* is outside a\.tif"):
        scenario_on(tmp_path, "clusters: [{name: far, position: [9000, 0]}]")


def test_no_flight_is_planned_over_a_void(tmp_path):
    heights, transform = in_degrees()
    heights[100, 160] = np.nan
    write_tiff(tmp_path / "a.tif", heights, transform)
    with pytest.raises(InputError, match="voids"):
        scenario_on(tmp_path)
    assert scenario_on(tmp_path, "fence: {east: [-500, 500]}")


def test_a_flat_scenario_loads_no_map_library():
    program = (
        "import sys; from algconn_ros.files.scenario import load_scenario;"
        "from benchmarks.flight.model import ModelFlight;"
        "ModelFlight(load_scenario('rescue'));"
        "sys.exit(sorted({'rasterio', 'pyproj', 'shapely'} & set(sys.modules)) or 0)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
