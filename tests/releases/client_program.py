"""A user's program that calls every method of client 1.1.0: `python client_program.py URL`."""

import sys

import rankspan_client as rc

SERIES = [[(t * t) % 17 + (t // 9) % 5, (t * t * t) % 23] for t in range(200)]
TABLE = "\n".join(["a,b", *(f"{a},{b}" for a, b in SERIES)]).encode()
OPTIONS = {"blocks": 2, "lags": 2, "methods": ["bartlett"]}
STUDY = {"model": "hankel", "design": {"n_obs": 100}, "options": OPTIONS, "replications": 2}


def raised(kind, call):
    try:
        call()
    except kind as error:
        return error.code
    raise AssertionError(f"{kind.__name__} was not raised")


with rc.Client(sys.argv[1]) as client:
    result = client.estimate("hankel", SERIES, names=["a", "b"], options=OPTIONS, timeout=100)
    assert result.support["level"] in ("firm", "tentative", "inconclusive")
    assert all(each.keys() >= {"code", "message", "severity"} for each in result.warnings)
    assert "</html>" in client.job(result.job_id).report()
    assert client.submit("hankel", TABLE, options=OPTIONS).wait().estimate == result.estimate
    assert client.preview(TABLE, prepare={"columns": ["b"]})["data"]["names"] == ["b"]
    assert client.presets()

    scan = client.scan("hankel", SERIES, {"window": 100, "step": 100}, options=OPTIONS)
    assert len(scan.wait().rows) == len(scan.csv().splitlines()) - 1 == 2

    study = client.simulate(STUDY)
    assert study.wait(on_progress=lambda progress: progress.done)["complete"]
    assert study.progress.done == study.progress.total
    assert "hit_rate" in study.csv()
    assert study.id in [job.id for job in client.jobs("succeeded")]

    endless = client.simulate(STUDY | {"replications": 10**6})
    assert endless.cancel().status == "cancelled"
    assert raised(rc.JobError, endless.wait) == "cancelled"
    endless.delete()
    assert raised(rc.NotFoundError, endless.refresh) == "job_not_found"
    assert raised(rc.InputError, lambda: client.estimate("hankel", SERIES[:2])) == "too_short"

print(rc.__file__)
