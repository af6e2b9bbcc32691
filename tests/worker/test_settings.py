"""A setting that cannot work stops the start, by name and without quoting a secret."""

import pytest

from core.errors import RankspanError
from tests.receiver import SECRET
from worker.redis_address import RedisAddress
from worker.settings import load_settings


@pytest.mark.parametrize(
    "settings",
    [
        {"REDIS_URL": "http://:hush@localhost"},
        {"REDIS_URL": "redis://:hush/@localhost"},
        {"REDIS_URL": "redis+sentinel://:hush@localhost:26379"},
        {"REDIS_URL": "redis+sentinel://:hush@localhost,/jobs"},
        {"API_KEYS": "new", "ROTATED_KEYS": "hush"},
        {"API_KEYS": "new", "ROTATED_KEYS": "new hush"},
        {"API_KEYS": "new,newer", "ROTATED_KEYS": "hush new, new newer"},
        {"API_KEYS": "hush,$(openssl rand -hex 24)"},
        {"CORS_ORIGINS": "*"},
        {"CORS_ORIGINS": "localhost:3000"},
        {"CORS_ORIGINS": "http://localhost/page"},
        {"ROOT_PATH": "http://localhost/rankspan"},
        {"ROOT_PATH": "/v1"},
        {"WEBHOOK_SECRET": "hush"},
        {"WEBHOOK_HOSTS": "localhost"},
        {"WEBHOOK_SECRET": SECRET, "WEBHOOK_HOSTS": "localhost:9000"},
        {"WEBHOOK_SECRET": SECRET, "WEBHOOK_HOSTS": "*"},
    ],
)
def test_refused(monkeypatch, settings):
    for name, value in settings.items():
        monkeypatch.setenv(f"RANKSPAN_{name}", value)
    with pytest.raises(RankspanError, match=f"^RANKSPAN_{name}: ") as refusal:
        load_settings()
    assert "hush" not in refusal.value.message


def test_a_sentinel_address():
    address = RedisAddress.parse(
        "rediss+sentinel://me:p%40ss@localhost,[::1]:5000/jobs/3?sentinel_password=x&ssl_ca_certs=ca"
    )
    assert address.sentinels == [("localhost", 26_379), ("::1", 5_000)]
    assert (address.primary_name, address.options()["db"]) == ("jobs", 3)
    tls = {"ssl": True, "ssl_ca_certs": "ca"}
    assert address.login() == {"username": "me", "password": "p@ss", **tls}
    assert address.login("sentinel_") == {"username": None, "password": "x", **tls}
