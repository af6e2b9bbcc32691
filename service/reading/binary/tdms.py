"""LabVIEW's TDMS: a vector for each channel, scaled as the file says."""

import io
import logging
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from nptdms import TdmsFile
from nptdms.log import log_manager

from service.reading.binary.variables import Variable, declared, loaded
from service.reading.context import Reading

# npTDMS would print its remarks, with the channels' names, into the service's log.
log_manager.set_level(logging.CRITICAL)

_LEAD_IN, _BIG_ENDIAN = 28, 0x40
# A writer leaves this in place of the last segment's length until it closes the file.
_UNFINISHED = b"\xff" * 8


def _check_segments(content: bytes, reading: Reading) -> None:
    """npTDMS reads as much as there is, without a word. Each segment gives its length."""
    at = 0
    while at < len(content):
        if (length := content[at + 12 : at + 20]) == _UNFINISHED:
            message = (
                "The program that wrote this TDMS file did not close it. Its values were read as "
                "far as they go; the end of the record may be lost."
            )
            return reading.warn("file_unfinished", message)
        at += _LEAD_IN + int.from_bytes(
            length, "big" if content[at + 4] & _BIG_ENDIAN else "little"
        )
    if at > len(content):
        raise EOFError
    return None


def variables(content: bytes, reading: Reading) -> Iterator[Variable]:
    _check_segments(content, reading)
    file = TdmsFile.open(io.BytesIO(content))
    for group in file.groups():
        for channel in group.channels():
            name = f"{group.name}/{channel.name.replace('/', '∕')}"
            stated = channel.properties
            samples = declared(name, (len(channel),), channel.dtype, channel.read_data)
            yield replace(samples, unit=str(stated.get("unit_string", "")), start=_start(stated))
            if "wf_increment" in stated:
                unit = str(stated.get("wf_xunit_string", ""))
                yield replace(loaded(f"{name}/wf_increment", stated["wf_increment"]), unit=unit)


def _start(stated: Mapping[str, Any]) -> float | None:
    """Seconds from 1970 to the channel's first sample."""
    if not isinstance(time := stated.get("wf_start_time"), np.datetime64):
        return None
    seconds = (time - np.datetime64("1970-01-01")) / np.timedelta64(1, "s")
    return float(seconds) + float(stated.get("wf_start_offset", 0))
