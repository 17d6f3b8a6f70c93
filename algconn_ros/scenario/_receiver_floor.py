"""A data sheet's best sensitivity is the floor under which a link is down."""

from typing import Any

from pydantic import ValidationError

from algconn_ros.scenario.sections import Gains, Radio


def with_receiver_floor(values: Any) -> Any:
    """Return a scenario's unchecked values, with `gains.floor_db` taken from `radio.rates`."""
    if not isinstance(values, dict):
        return values
    try:
        rates = Radio.model_validate(values.get("radio", {})).rates
        gains = Gains.model_validate(values.get("gains", {})) if rates else None
    except ValidationError:  # the section itself will say what is wrong
        return values
    if not rates or not gains or gains.reported == "db":  # a floor of gains is not one of power
        return values
    floor_db = rates[0][0]
    if "floor_db" in gains.model_fields_set and gains.floor_db != floor_db:
        raise ValueError(
            f"gains.floor_db is {gains.floor_db:g}, but by radio.rates the receiver hears down to "
            f"{floor_db:g} dBm; leave gains.floor_db out"
        )
    return values | {"gains": gains.model_copy(update={"floor_db": floor_db})}
