"""The series that a word in `prepare` stands for."""

import re
from collections.abc import Iterable, Sequence

from core.checks import quote_names
from service.reading.context import Reading, shown
from service.reading.frame import Frame, Series

_MOST_COMMAS = 8
_MOST_KEYS_SHOWN = 4


def lookup(series: Sequence[Series]) -> dict[str, list[int]]:
    """A word is a series' name; or else its short name, a key value, or a code that it has."""
    described = _places(one.keys.values() for one in series)
    keyed = _places(one.parts for one in series)
    short = _places([one.short_name] if one.short_name else [] for one in series)
    return described | keyed | short | _places([one.name] for one in series)


def _places(words_of_each: Iterable[Iterable[str]]) -> dict[str, list[int]]:
    found: dict[str, list[int]] = {}
    for at, words in enumerate(words_of_each):
        for word in set(words):
            found.setdefault(word, []).append(at)
    return found


def expanded(
    words: Sequence[str], known: dict[str, list[int]], series: Sequence[Series]
) -> list[str]:
    """With ranges like 0:90 spelled out, and names that were cut at their commas made whole."""
    if all(word in known for word in words):
        return list(words)
    cut = {tuple(map(str.strip, name.split(","))): name for name in known if "," in name}
    result, at = [], 0
    while at < len(words):
        runs = (tuple(words[at : at + size]) for size in range(_MOST_COMMAS, 1, -1))
        if run := next((run for run in runs if run in cut), None):
            result.append(cut[run])
        else:
            result += [words[at]] if words[at] in known else _range(words[at], series)
            # Beyond this some are named twice, which is refused or changes nothing.
            if len(result) > 2 * len(known) + len(words) or result[-1] not in known:
                break
        at += len(run) if run else 1
    return result


def _range(word: str, series: Sequence[Series]) -> list[str]:
    """The names or key values from one to another; the word itself if it is no such range."""
    first, _, last = map(str.strip, word.partition(":"))
    sides = zip(*(one.parts for one in series), strict=False)
    for side in ([one.name for one in series], *sides):
        names = list(dict.fromkeys(side))
        if first in names and last in names:
            if _is_whole(first) and _is_whole(last):
                names = sorted(filter(_is_whole, names), key=int)
            start, end = names.index(first), names.index(last)
            return names[start : end + 1] or names[end : start + 1][::-1]
    return [word]


def _is_whole(word: str) -> bool:
    return re.fullmatch(r"-?[0-9]{1,18}", word) is not None


def require_known(
    words: Sequence[str], known: dict[str, list[int]], frame: Frame, setting: str, reading: Reading
) -> None:
    for word in words:
        if word not in known:
            keys = "".join(
                f" Key {key} holds {_listed(one.keys[key] for one in frame.series)}."
                for key in list(frame.series[0].keys)[:_MOST_KEYS_SHOWN]
                if any(one.keys[key] != one.name for one in frame.series)
            )
            raise reading.error(
                "unknown_column",
                f"prepare.{setting} names {shown(word)}, but the series are "
                f"{_listed(frame.names)}.{keys}",
                setting,
                column=word,
            )


def _listed(names: Iterable[str]) -> str:
    return quote_names([name[:60] for name in dict.fromkeys(names) if name], 20)
