from kombu import Connection
from kombu.transport import redis

from entirematch.store.server.queue import _broker_url
from entirematch.worker.celery_worker import acknowledge_without_redis


def test_a_message_acknowledged_while_redis_is_dead_frees_its_slot(redis_server, monkeypatch):
    monkeypatch.setattr(redis.Channel, "QoS", redis.Channel.QoS)  # to be put back afterwards
    acknowledge_without_redis()
    connection = Connection(_broker_url(redis_server.url))
    queue = connection.SimpleQueue("work")
    queue.channel.basic_qos(prefetch_count=1)
    queue.put("a job's id")
    message = queue.get_nowait()
    assert not queue.channel.qos.can_consume()
    redis_server.kill()
    message.ack()
    assert queue.channel.qos.can_consume()
