"""Settings, read from `RANKSPAN_*` environment variables."""

import re
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, Field, SecretStr, ValidationError, ValidationInfo, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from core.errors import RankspanError
from worker.redis_address import RedisAddress

_MIB = 2**20


class Limits(BaseModel):
    """What one request may ask for."""

    max_body_bytes: int = Field(default=512 * _MIB, gt=0)
    max_values: int = Field(default=20_000_000, gt=0)
    max_nesting: int = Field(default=16, ge=4, le=100)
    max_study_cells: int = Field(default=2_000, gt=0)
    # Every pair of 700 series.
    max_scan_rows: int = Field(default=250_000, gt=0)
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
    min_replicas: int = Field(default=0, ge=0)
    api_keys: SecretStr = SecretStr("")
    rotated_keys: SecretStr = SecretStr("")
    allow_open_network: bool = False
    allowed_hosts: str = ""
    cors_origins: str = ""
    root_path: str = ""
    webhook_secret: SecretStr = SecretStr("")
    webhook_hosts: str = ""
    # Standard Webhooks advises 15 to 30.
    webhook_timeout_seconds: float = Field(default=15, gt=0, le=300)
    max_unfinished_jobs: int = Field(default=1_000, gt=0)
    job_ttl_seconds: float = Field(default=7 * 86_400, gt=0, le=100 * 365 * 86_400)
    max_attempts: int = Field(default=3, gt=0)
    lease_seconds: float = Field(default=15, ge=2)
    chunk_seconds: float = Field(default=1, gt=0)
    shutdown_seconds: float = Field(default=5, ge=0)
    # For the embedded store; half of the machine's or container's memory by default.
    store_memory_bytes: int | None = Field(default=None, gt=0)
    # Where Redis keeps its files, if that is on this machine. `serve` sets it for its own store.
    store_folder: Path | None = None
    log_level: Literal["DEBUG", "INFO", "WARNING", "ERROR"] = "INFO"

    @field_validator("redis_url")
    @classmethod
    def _is_redis_url(cls, url: SecretStr | None) -> SecretStr | None:
        if url is None:
            return None
        try:
            RedisAddress.parse(url.get_secret_value())
        except ValueError:  # Its message could quote the password.
            raise ValueError(
                "use redis://, rediss://, unix:// or redis+sentinel://HOST:PORT,HOST:PORT/NAME, "
                "with any password percent-encoded"
            ) from None
        return url

    @field_validator("api_keys")
    @classmethod
    def _holds_a_key(cls, keys: SecretStr) -> SecretStr:
        # Such as ",", from two unset shell variables: it must not open the service.
        if keys.get_secret_value() and not _split(keys.get_secret_value()):
            raise ValueError("it is set but holds no key")
        # No shell reads a .env file, so the manual's own command would be the key.
        if re.search(r"\$\(|`\s*openssl", keys.get_secret_value()):
            raise ValueError("it holds a shell command; run that, and use its output as the key")
        return keys

    @field_validator("rotated_keys")
    @classmethod
    def _end_in_listed_keys(cls, rotated: SecretStr, info: ValidationInfo) -> SecretStr:
        listed = _split(info.data.get("api_keys", SecretStr("")).get_secret_value())
        lineages = _lineages(rotated)
        if any(len(keys) < 2 or keys[-1] not in listed for keys in lineages):
            raise ValueError("write each entry as 'OLD NEW', with NEW in RANKSPAN_API_KEYS")
        if len({key for keys in lineages for key in keys}) < sum(map(len, lineages)):
            raise ValueError("a key is there twice; write a second rotation as 'OLD NEW NEWER'")
        return rotated

    @field_validator("cors_origins")
    @classmethod
    def _are_origins(cls, origins: str, info: ValidationInfo) -> str:
        for origin in _split(origins):
            if origin == "*" and not info.data.get("api_keys"):
                raise ValueError("'*' needs RANKSPAN_API_KEYS, or any page could use the service")
            if not re.fullmatch(r"\*|[\w+.-]+://[^/*\s]+/?", origin):
                raise ValueError("write each origin as https://HOST or https://HOST:PORT")
        return origins

    @field_validator("root_path")
    @classmethod
    def _is_a_prefix(cls, path: str) -> str:
        path = f"/{path.strip('/')}".rstrip("/")
        # Under /v1, a path with the prefix could not be told from one without.
        if not re.fullmatch(r"(/[\w~-][\w.~-]*)*", path, re.ASCII) or path.split("/")[1:2] == [
            "v1"
        ]:
            raise ValueError("use a plain path such as /rankspan, not under /v1")
        return path

    @field_validator("webhook_secret")
    @classmethod
    def _are_signing_secrets(cls, secrets: SecretStr) -> SecretStr:
        for secret in _split(secrets.get_secret_value()):
            if not re.fullmatch(r"whsec_(?:[A-Za-z0-9+/]{4})+(?:[A-Za-z0-9+/]{2,3}=*)?", secret):
                raise ValueError("use whsec_ and base64, as in whsec_$(openssl rand -base64 32)")
        return secrets

    @field_validator("webhook_hosts")
    @classmethod
    def _are_hosts(cls, hosts: str, info: ValidationInfo) -> str:
        for host in _split(hosts):
            if not re.fullmatch(r"[\w.-]+|\[?[0-9a-fA-F]*(:[0-9a-fA-F.]*){2,}\]?", host):
                raise ValueError("list host names or addresses, with no scheme, port or wildcard")
            if not _split(info.data.get("webhook_secret", SecretStr("")).get_secret_value()):
                raise ValueError("it needs RANKSPAN_WEBHOOK_SECRET, to sign the calls")
        return hosts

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

    @property
    def key_lineages(self) -> list[list[str]]:
        """Keys that share their jobs, oldest first."""
        return _lineages(self.rotated_keys)

    @property
    def origins(self) -> list[str]:
        return [origin.rstrip("/") for origin in _split(self.cors_origins.lower())]

    @property
    def callable_hosts(self) -> set[str]:
        return {host.strip("[]") for host in _split(self.webhook_hosts.lower())}

    @property
    def signing_secrets(self) -> list[str]:
        return _split(self.webhook_secret.get_secret_value())


def _lineages(rotated: SecretStr) -> list[list[str]]:
    return [entry.split() for entry in _split(rotated.get_secret_value())]


def _split(listed: str) -> list[str]:
    return [item.strip() for item in listed.split(",") if item.strip()]


def load_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        fault = error.errors()[0]
        name, reason = str(fault["loc"][0]).upper(), fault["msg"].removeprefix("Value error, ")
        raise RankspanError("invalid_setting", f"RANKSPAN_{name}: {reason}.") from None
