"""Settings, read from `RANKSPAN_*` environment variables."""

from typing import Literal
from urllib.parse import urlsplit

from pydantic import BaseModel, Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from core.errors import RankspanError

_MIB = 2**20


class Limits(BaseModel):
    """What one request may ask for."""

    max_body_bytes: int = Field(default=512 * _MIB, gt=0)
    max_values: int = Field(default=20_000_000, gt=0)
    max_nesting: int = Field(default=16, ge=4, le=100)
    max_study_cells: int = Field(default=2_000, gt=0)
    # Forecast processor time of a whole job, summed over its chunks.
    max_work_seconds: float = Field(default=7 * 86_400, gt=0)
    # Each chunk, and so each estimate, must stay within these two.
    time_limit_seconds: float = Field(default=3_600, gt=0)
    memory_limit_bytes: int = Field(default=4_096 * _MIB, gt=0)


class Settings(BaseSettings, Limits):
    model_config = SettingsConfigDict(
        env_prefix="RANKSPAN_", env_ignore_empty=True, hide_input_in_errors=True
    )

    redis_url: SecretStr | None = None
    api_keys: SecretStr = SecretStr("")
    allow_open_network: bool = False
    allowed_hosts: str = ""
    max_unfinished_jobs: int = Field(default=1_000, gt=0)
    job_ttl_seconds: float = Field(default=7 * 86_400, gt=0, le=100 * 365 * 86_400)
    max_attempts: int = Field(default=3, gt=0)
    lease_seconds: float = Field(default=15, ge=2)
    chunk_seconds: float = Field(default=1, gt=0)
    shutdown_seconds: float = Field(default=5, ge=0)
    # For the embedded store; half of the machine's memory by default.
    store_memory_bytes: int | None = Field(default=None, gt=0)
    log_level: Literal["DEBUG", "INFO", "WARNING", "ERROR"] = "INFO"

    @field_validator("redis_url")
    @classmethod
    def _is_redis_url(cls, url: SecretStr | None) -> SecretStr | None:
        if url is None:
            return None
        try:
            parts = urlsplit(url.get_secret_value())
            if parts.scheme in ("redis", "rediss", "unix", "redis+socket") and parts.port != 0:
                return url
        except ValueError:
            pass  # Its message could quote the password.
        raise ValueError("use redis://, rediss:// or unix://, with any password percent-encoded")

    @field_validator("api_keys")
    @classmethod
    def _holds_a_key(cls, keys: SecretStr) -> SecretStr:
        # Such as ",", from two unset shell variables: it must not open the service.
        if keys.get_secret_value() and not _split(keys.get_secret_value()):
            raise ValueError("it is set but holds no key")
        return keys

    @field_validator("log_level", mode="before")
    @classmethod
    def _in_any_case(cls, level: str) -> str:
        return level.upper()

    @property
    def keys(self) -> list[str]:
        return _split(self.api_keys.get_secret_value())

    @property
    def hosts(self) -> list[str]:
        return _split(self.allowed_hosts.lower())


def _split(listed: str) -> list[str]:
    return [item.strip() for item in listed.split(",") if item.strip()]


def load_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        fault = error.errors()[0]
        name, reason = str(fault["loc"][0]).upper(), fault["msg"].removeprefix("Value error, ")
        raise RankspanError("invalid_setting", f"RANKSPAN_{name}: {reason}.") from None
