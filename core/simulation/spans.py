"""Sets of replication numbers, held as sorted ranges that neither touch nor overlap."""

from collections.abc import Iterable

Spans = tuple[range, ...]


def joined(ranges: Iterable[range]) -> Spans:
    spans: list[range] = []
    for one in sorted(filter(None, ranges), key=lambda one: one.start):
        if spans and one.start <= spans[-1].stop:
            spans[-1] = range(spans[-1].start, max(spans[-1].stop, one.stop))
        else:
            spans.append(one)
    return tuple(spans)


def missing(wanted: range, done: Spans) -> Spans:
    """The numbers in `wanted` that are not in `done`."""
    starts = [wanted.start, *(span.stop for span in done)]
    stops = [*(span.start for span in done), wanted.stop]
    return joined(
        range(max(start, wanted.start), min(stop, wanted.stop))
        for start, stop in zip(starts, stops, strict=True)
    )
