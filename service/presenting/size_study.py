"""How to ask how much data would settle an answer."""

import json

from worker.schema import SizeStudy


def question(study: SizeStudy) -> str:
    ((name, truth),) = study.design.items()
    return (
        f"If the {name} {'are' if isinstance(truth, tuple) else 'is'} truly {truth}, how much data "
        f"would show it in {study.solve['hit_rate']:.0%} of samples?"
    )


def command(study: SizeStudy) -> str:
    """For a result that was saved with --json as result.json."""
    ((name, truth),) = study.design.items()
    value = f"'{name}={json.dumps(truth)}'" if isinstance(truth, tuple) else f"{name}={truth}"
    flags = f"--data FILE -d {value} --solve {study.solve['hit_rate']:g}"
    return f"rankspan simulate --like result.json {flags}"


def request(study: SizeStudy) -> str:
    return json.dumps({"like": "JOB_ID", **study.model_dump()})
