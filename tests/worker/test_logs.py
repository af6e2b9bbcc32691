import json
import subprocess
import sys

SCRIPT = """
import logging, time
from worker import logs
logs.configure_logging("INFO")
logs._REPEAT_SECONDS = 1
for attempt in range(401):
    time.sleep(attempt // 400)
    logging.getLogger("celery").error("attempt %d failed", attempt)
for job in "aab":
    logs.log("lost", logging.WARNING, job_id=job)
"""


def test_a_repeated_error_is_logged_once_in_a_while_with_its_count():
    lines = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True).stderr.splitlines()
    logged = [(e["event"], e.get("repeats"), e.get("job_id")) for e in map(json.loads, lines)]
    assert logged == [
        ("attempt 0 failed", None, None),
        ("attempt 400 failed", 399, None),
        ("lost", None, "a"),
        ("lost", None, "b"),
    ]
