"""The messages that the store's scripts write say what Celery's and kombu's own would."""

import io
import json

from kombu.transport.virtual import Message

from tests.samples import small_study
from worker.broker import TASK_NAME, make_celery, queue_name
from worker.store import Submission
from worker.study import StudyRequest, plan_study


def test_our_message_is_a_part_of_celerys(cluster):
    cluster.start_redis()
    backend, queue = cluster.backend(), queue_name("bulk")
    plan = plan_study(StudyRequest(**small_study()), backend.settings)
    backend.jobs.create(Submission("abc", "owner", plan, io.BytesIO()))
    ours = json.loads(cluster.redis.rpop(queue))

    with make_celery(backend.connection.address) as celery:
        celery.send_task(TASK_NAME, ("abc", 0), task_id=ours["headers"]["id"], queue=queue)
        theirs = json.loads(cluster.redis.rpop(queue))
        with celery.connection() as connection:
            read, expected = (Message(raw, connection.default_channel) for raw in (ours, theirs))

    assert ours.keys() == theirs.keys()
    assert ours["properties"].keys() <= theirs["properties"].keys()
    assert read.headers.items() <= expected.headers.items()
    for name in ("content_type", "content_encoding", "delivery_info"):
        assert getattr(read, name) == getattr(expected, name)
    arguments, keywords, workflow = expected.decode()
    assert read.decode() == [arguments, keywords, {}]
    assert not any(workflow.values())
