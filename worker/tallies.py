"""Tallies as stored parts of a job."""

import json
from collections import Counter
from fractions import Fraction

from core.simulation.tally import Failures, KeptRow, Moments, Tally


def dump_tally(tally: Tally) -> bytes:
    return json.dumps(
        {
            "replications": tally.replications,
            "estimates": {name: list(seen.items()) for name, seen in tally.estimates.items()},
            "measures": {
                name: [moments.count, str(moments.total), str(moments.total_of_squares)]
                for name, moments in tally.measures.items()
            },
            "failures": {
                code: [failures.count, failures.message, failures.examples]
                for code, failures in tally.failures.items()
            },
            "done": [[span.start, span.stop] for span in tally.done],
            "judged": [[span.start, span.stop] for span in tally.judged],
            "kept": tally.kept,
        },
        separators=(",", ":"),
        default=int,  # NumPy's integers
    ).encode()


def load_tally(content: bytes | None, *, with_rows: bool = True) -> Tally:
    if not content:
        return Tally()
    stored = json.loads(content)
    return Tally(
        stored["replications"],
        {
            name: Counter({tuple(key) if isinstance(key, list) else key: n for key, n in seen})
            for name, seen in stored["estimates"].items()
        },
        {
            name: Moments(count, Fraction(total), Fraction(squares))
            for name, (count, total, squares) in stored["measures"].items()
        },
        {
            code: Failures(count, message, tuple(examples))
            for code, (count, message, examples) in stored["failures"].items()
        },
        tuple(range(*span) for span in stored.get("done", ())),
        tuple(range(*span) for span in stored.get("judged", ())),
        tuple(
            KeptRow(number, method, tuple(found) if isinstance(found, list) else found, *rest)
            for number, method, found, *rest in (stored.get("kept", ()) if with_rows else ())
        ),
    )


def merge_tallies(earlier: bytes, later: bytes) -> bytes:
    """Line by line, for a part that holds a tally on each of several lines."""
    if not earlier:
        return later
    pairs = zip(earlier.splitlines(), later.splitlines(), strict=True)
    return b"\n".join(dump_tally(load_tally(one) + load_tally(other)) for one, other in pairs)
