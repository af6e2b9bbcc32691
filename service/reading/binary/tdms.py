"""LabVIEW's TDMS: a vector for each channel, scaled as the file says."""

import io
from collections.abc import Iterator
from dataclasses import replace

from nptdms import TdmsFile

from service.reading.binary.variables import Variable, declared, loaded
from service.reading.context import Reading

_LEAD_IN, _BIG_ENDIAN = 28, 0x40


def _require_whole(content: bytes) -> None:
    """npTDMS reads as much as there is. Each segment starts by giving its length."""
    at = 0
    while at < len(content):
        length = content[at + 12 : at + 20]
        at += _LEAD_IN + int.from_bytes(
            length, "big" if content[at + 4] & _BIG_ENDIAN else "little"
        )
    if at > len(content):
        raise EOFError


def variables(content: bytes, reading: Reading) -> Iterator[Variable]:
    _require_whole(content)
    file = TdmsFile.open(io.BytesIO(content))
    for group in file.groups():
        for channel in group.channels():
            name = f"{group.name}/{channel.name.replace('/', '∕')}"
            stated = channel.properties
            samples = declared(name, (len(channel),), channel.dtype, channel.read_data)
            yield replace(samples, unit=str(stated.get("unit_string", "")))
            # LabVIEW writes an increment of 1 for an array that was never a waveform.
            increment, unit = stated.get("wf_increment", 1), str(stated.get("wf_xunit_string", ""))
            if increment != 1 or unit:
                yield replace(loaded(f"{name}/wf_increment", increment), unit=unit)
