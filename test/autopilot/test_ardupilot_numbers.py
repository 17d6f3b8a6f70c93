"""An `ardupilot` scenario without system ids must not command the wrong vehicle."""

import pytest

from algconn_ros import InputError
from algconn_ros.scenario.changes import validate

pytestmark = pytest.mark.filterwarnings("error")


def scenario(uavs, **vehicles):
    return validate({"uavs": uavs, "vehicles": {"profile": "ardupilot", **vehicles}})


@pytest.mark.parametrize("uavs", [2, ["uav1", "uav2"], ["red", "blue"]])
def test_numbering_by_place_gives_a_warning(uavs):
    with pytest.warns(UserWarning, match="is vehicle 2.*/ap/v<system_id>"):
        assert scenario(uavs).uavs[1].system_id == 2


@pytest.mark.parametrize("uavs", [["uav3", "uav1"], ["uav1", "uav3"]])
def test_a_name_that_disagrees_with_its_place_is_refused(uavs):
    with pytest.raises(InputError, match="uav3 has no system_id"):
        scenario(uavs)


def test_given_ids_or_topics_settle_it():
    given = scenario([{"name": "uav3", "system_id": 3}, {"name": "uav1", "system_id": 7}])
    assert given.vehicles.topic(given.uavs[0], "command") == "/ap/v3/cmd_vel"
    own = scenario(["uav3", "uav1"], pose_topic="{uav}/ap/pose", velocity_topic="{uav}/ap/cmd_vel")
    assert own.vehicles.topic(own.uavs[0], "command") == "uav3/ap/cmd_vel"
