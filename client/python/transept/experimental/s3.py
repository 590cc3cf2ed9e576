"""How to reach an `s3://` address. Profiles and their files are read here, never by the server."""

import configparser
import os
from dataclasses import dataclass, field
from typing import Self

from transept._core.errors import invalid
from transept._core.session import Message
from transept._core.times import Duration

_KEYS = {"aws_access_key_id": "accessKeyId", "aws_secret_access_key": "secretAccessKey"}


@dataclass(frozen=True)
class Credentials:
    """Whose keys sign the requests. Make one with a class method."""

    _source: str
    _message: Message = field(default_factory=dict, repr=False)

    @classmethod
    def resolving(cls) -> Self:
        """Those of `profile` if the instructions name a profile or its files, and else those of `default`."""
        return cls("resolving")

    @classmethod
    def default(cls) -> Self:
        """The server's own."""
        return cls("default")

    @classmethod
    def anonymous(cls) -> Self:
        return cls("anonymous", {"anonymousAccess": True})

    @classmethod
    def profile(cls) -> Self:
        """The keys of a profile in this machine's AWS files."""
        return cls("profile")

    @classmethod
    def basic(cls, access_key_id: str, secret_access_key: str) -> Self:
        return cls("basic", {"accessKeyId": access_key_id, "secretAccessKey": secret_access_key})

    @classmethod
    def session(cls, access_key_id: str, secret_access_key: str, session_token: str) -> Self:
        return cls("session", {**cls.basic(access_key_id, secret_access_key)._message, "sessionToken": session_token})


def _section(path: str | None, variable: str, default: str, headings: list[str]) -> dict[str, str]:
    parser = configparser.RawConfigParser(strict=False)
    file = os.path.expanduser(path or os.environ.get(variable) or default)
    try:
        is_read = parser.read(file)
    except (configparser.Error, UnicodeDecodeError):
        # The parser's own message would quote a line, which may hold a secret.
        raise invalid(f"{file} is not an AWS settings file. Give it [sections] of `name = value` lines.") from None
    if path is not None and not is_read:
        raise invalid(f"The file {file} cannot be read. Check its path.")
    return next((dict(parser[heading]) for heading in headings if heading in parser), {})


def _profile(name: str, config_file: str | None, credentials_file: str | None) -> dict[str, str]:
    return {
        **_section(config_file, "AWS_CONFIG_FILE", "~/.aws/config", [f"profile {name}", name]),
        **_section(credentials_file, "AWS_SHARED_CREDENTIALS_FILE", "~/.aws/credentials", [name]),
    }


def _millis(timeout: object) -> int | None:
    duration = Duration.of(timeout)
    return None if duration is None else -(-duration.nanos // 10**6)


class S3Instructions:
    """The `special_instructions` of a read or a write. A timeout is whatever `time.to_j_duration` takes."""

    def __init__(
        self,
        region_name: str | None = None,
        credentials: Credentials | None = None,
        max_concurrent_requests: int | None = None,
        read_ahead_count: int | None = None,
        fragment_size: int | None = None,
        connection_timeout: object = None,
        read_timeout: object = None,
        write_timeout: object = None,
        access_key_id: str | None = None,
        secret_access_key: str | None = None,
        anonymous_access: bool = False,
        endpoint_override: str | None = None,
        write_part_size: int | None = None,
        num_concurrent_write_parts: int | None = None,
        profile_name: str | None = None,
        config_file_path: str | None = None,
        credentials_file_path: str | None = None,
    ) -> None:
        if (access_key_id is None) != (secret_access_key is None):
            raise invalid("access_key_id and secret_access_key go together. Give both, or neither.")
        if (credentials is not None) + (access_key_id is not None) + anonymous_access > 1:
            raise invalid("Give only one of credentials, the two keys, and anonymous_access.")
        if access_key_id is not None and secret_access_key is not None:
            credentials = Credentials.basic(access_key_id, secret_access_key)
        credentials = credentials or (Credentials.anonymous() if anonymous_access else Credentials.resolving())

        names_profile = any(each is not None for each in (profile_name, config_file_path, credentials_file_path))
        uses_profile = credentials._source == "profile" or (credentials._source == "resolving" and names_profile)
        name = profile_name or os.environ.get("AWS_PROFILE") or "default"
        profile = _profile(name, config_file_path, credentials_file_path) if names_profile or uses_profile else {}
        keys = credentials._message
        if uses_profile:
            if not _KEYS.keys() <= profile.keys():
                raise invalid(f"The profile {name!r} has no keys. Give it {' and '.join(_KEYS)}, or pass credentials.")
            keys = {
                **{ours: profile[theirs] for theirs, ours in _KEYS.items()},
                "sessionToken": profile.get("aws_session_token"),
            }

        self._message = {
            **keys,
            "regionName": region_name or profile.get("region"),
            "endpointOverride": endpoint_override,
            "maxConcurrentRequests": max_concurrent_requests,
            "readAheadCount": read_ahead_count,
            "fragmentSize": fragment_size,
            "connectionTimeoutMillis": _millis(connection_timeout),
            "readTimeoutMillis": _millis(read_timeout),
            "writeTimeoutMillis": _millis(write_timeout),
            "writePartSize": write_part_size,
            "numConcurrentWriteParts": num_concurrent_write_parts,
        }


def _message(instructions: S3Instructions | None) -> Message | None:
    if instructions is None or isinstance(instructions, S3Instructions):
        return instructions._message if instructions else None
    raise invalid(f"special_instructions is a {type(instructions).__name__}. Give an S3Instructions.")
