"""Reads a radio's data sheet: a YAML file with the keys of a scenario's `radio` section."""

from pathlib import Path

from algconn_ros.errors import InputError
from algconn_ros.files import plain_yaml
from algconn_ros.files.scenario import MAX_BYTES
from algconn_ros.files.text import read_text
from algconn_ros.radio._data_sheet import DataSheet
from algconn_ros.scenario.changes import validate


def read_data_sheet(
    source: str, frequency_mhz: float | None = None, exponent: float | None = None
) -> DataSheet:
    """Read the keys at the top of a file, or under `radio` as in a scenario.

    `frequency_mhz` stands in for a missing one, and `exponent` replaces the file's.
    """
    document = plain_yaml.parse(read_text(Path(source), max_bytes=MAX_BYTES), source)
    nested = isinstance(document.content, dict) and "radio" in document.content
    keys = document.content["radio"] if nested else document.content
    if not isinstance(keys, dict):
        raise InputError(f"{source}: expected the keys tx_power_dbm, frequency_mhz and rates")
    if keys.get("frequency_mhz") is None:
        keys["frequency_mhz"] = frequency_mhz
    if exponent is not None:
        keys["path_loss_exponent"] = exponent
    radio = validate(
        {"uavs": 1, "radio": keys}, lambda place: document.locate(place if nested else place[1:])
    ).radio
    if radio.rates is None:
        raise InputError(
            f"{source}: a data sheet needs rates, as [sensitivity in dBm, kbit/s] rows"
        )
    if frequency_mhz not in (None, radio.frequency_mhz):
        raise InputError(
            f"{source} is for {radio.frequency_mhz:g} MHz, not {frequency_mhz:g}; leave "
            "--frequency out"
        )
    return DataSheet(radio)
