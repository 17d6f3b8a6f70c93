"""What all sections of a scenario share: no unknown keys, no NaN, and the kinds of name."""

import difflib
import re
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator
from pydantic_core import PydanticCustomError

MAX_UAVS = 200
ROS_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,63}")


class Section(BaseModel):
    """A frozen group of settings that refuses a misspelt key and offers the nearest one."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, str_strip_whitespace=True
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, values: Any) -> Any:
        for key in values if isinstance(values, dict) else ():
            if key not in cls.model_fields:
                nearest = difflib.get_close_matches(str(key), cls.model_fields, n=1, cutoff=0)[0]
                raise PydanticCustomError(
                    "unknown_key",
                    "unknown key; the nearest valid one is '{nearest}'",
                    {"key": key, "nearest": nearest},
                )
        return values


def _uav_name(name: str) -> str:
    if not ROS_NAME.fullmatch(name) or "__" in name:
        raise ValueError(
            f"{name!r} cannot be part of a ROS topic: use up to 64 ASCII letters, digits and "
            "single underscores, starting with a letter"
        )
    return name


def _printable(text: str) -> str:
    if any(ord(letter) < 32 or 127 <= ord(letter) < 160 for letter in text):
        raise ValueError(f"{text!r} holds a control character")
    return text


AnyCase = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)
UavName = Annotated[str, AfterValidator(_uav_name)]
Label = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_printable)]
Metres = Annotated[float, Field(ge=-1e7, le=1e7)]
Positive = Annotated[float, Field(gt=0, le=1e7)]
NotNegative = Annotated[float, Field(ge=0, le=1e7)]
Share = Annotated[float, Field(ge=0, lt=1)]
Point2 = tuple[Metres, Metres]
Point3 = tuple[Metres, Metres, Metres]
