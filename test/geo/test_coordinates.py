import mgrs
import numpy as np
import pyproj
import pytest

from algconn_ros.errors import InputError
from algconn_ros.geo.coordinates import from_utm, parse_angle, parse_place


@pytest.mark.parametrize(
    "text",
    [
        "-33.51, -70.6",
        "-33.51 -70.6",
        "-33,51; -70,6",
        "-33,51 -70,6",
        "(−33.51, −70.6)",
        "33.51S 70.6W",
        "33.51°S,70.6°W",
        "S33.51W70.6",
        "70.6 W 33.51 S",
        "33°30'36\"S 70°36'00\"W",
        "33º 30\u2032 36\u2033 S, 70º 36\u2032 0\u2033 W",
        "33°30'36''S 70°36'0''W",
        "S33 30.600 W070 36.000",
        "33 30 36 S 70 36 00 W",
        "-33:30:36 -70:36:00",
        "33d30m36sS 70d36m00sW",
        "3330.600S 07036.000W",
        "POINT (-70.6 -33.51)",
        "geo:-33.51,-70.6",
    ],
)
def test_one_place_in_many_spellings(text):
    assert parse_place(text) == pytest.approx((-33.51, -70.6))


@pytest.mark.parametrize(
    "text", ["46.5", "46.5N 8.0N", "46.5N 8.0", "1 2 3", "95, 8", "32T MS 123"]
)
def test_what_is_no_place_is_refused(text):
    with pytest.raises(InputError):
        parse_place(text)


@pytest.mark.parametrize(
    ("text", "hemisphere", "cause"),
    [
        ("8.0E", "", "swapped"),
        ("-46.5S", "", "both a minus sign"),
        ("-46.5", "S", "minus sign"),
        ("46°75'N", "", "under 60"),
        ("46.5°30'N", "", "decimals only in the last"),
        ('46°30"N', "", "out of order"),
        ("0030.000", "", "NMEA"),
        ("91N", "", "beyond"),
    ],
)
def test_a_doubtful_latitude_is_refused_by_name(text, hemisphere, cause):
    with pytest.raises(InputError, match=cause):
        parse_angle(text, "latitude", hemisphere)


def test_a_minus_sign_before_0_degrees_counts():
    assert parse_angle("-0 30", "longitude") == -0.5


def test_utm_and_mgrs_agree_with_their_libraries_all_over_the_earth():
    for latitude, longitude in np.random.default_rng(1).uniform((-79, -179), (55, 179), (25, 2)):
        square = mgrs.MGRS().toMGRS(latitude, longitude)
        assert parse_place(square) == pytest.approx((latitude, longitude), abs=1e-4)
        code = (32700 if latitude < 0 else 32600) + int(square[:2])
        east, north = pyproj.Transformer.from_crs(4326, code).transform(latitude, longitude)
        zone = square[:3] if square[2] != "S" else f"{square[:2]} north"
        assert parse_place(f"{zone} {east:.2f}mE {north:.2f}mN") == pytest.approx(
            (latitude, longitude), abs=1e-6
        )


def test_the_letter_s_is_never_guessed():
    assert from_utm("56S", 334000, 6252000)[0] == pytest.approx(-33.86, abs=0.01)
    with pytest.raises(InputError, match="'16 north' or '16 south'"):
        from_utm("16S", 747000, 4052000)
    with pytest.raises(InputError, match="not in the band"):
        from_utm("32C", 423260, 5150090)
