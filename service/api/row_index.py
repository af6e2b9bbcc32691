"""Where the rows of a result lie in its JSON, so that a page of them is read without the rest."""

import json

# A page is cut from blocks of this many rows.
BLOCK_ROWS = 50

_DECODER = json.JSONDecoder()


def index_rows(content: bytes, field: str) -> tuple[int, list[int]]:
    """The length of the list `field`, and the offsets of its blocks and of the byte after it.

    `content` is an object as Pydantic writes it, with no white space. Only one row is held at once.
    """
    text = content.decode("latin-1")  # One character for each byte.
    name, position = _DECODER.raw_decode(text, 1)
    while name != field:
        _, position = _DECODER.raw_decode(text, position + 1)
        name, position = _DECODER.raw_decode(text, position + 1)
    count, offsets, position = 0, [], position + len(":[")
    while text[position] != "]":
        position += text[position] == ","
        if count % BLOCK_ROWS == 0:
            offsets.append(position)
        _, position = _DECODER.raw_decode(text, position)
        count += 1
    return count, [*offsets, position + 1]
