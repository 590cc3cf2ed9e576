"""A private server in a child process, which ends when this process does."""

import json
import os
import secrets
import shutil
import subprocess
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote, urlparse

from transept._core.errors import TranseptError

_READY = "listening on "
_MOST_STOP_SECONDS = 5


def _checkouts() -> Iterator[Path]:
    """Where the checkout may be: around this package, or around the folder that pip installed it from."""
    yield from Path(__file__).resolve().parents[5:6]
    # Slow to load, and seldom needed.
    from importlib import metadata

    with suppress(metadata.PackageNotFoundError):
        origin = urlparse(
            json.loads(metadata.distribution("transept").read_text("direct_url.json") or "{}").get("url", "")
        )
        if origin.scheme == "file":
            path = Path(unquote(origin.path))
            yield from (each.parents[1] for each in (path, *path.parents) if each.parts[-2:] == ("client", "python"))


def server_command() -> list[str]:
    """The `transept` on the PATH, or else that of the checkout which this package came from."""
    if installed := shutil.which("transept"):
        return [installed]
    node = shutil.which("node")
    for checkout in _checkouts():
        if node is not None and (built := checkout / "dist/server/cli/main.js").is_file():
            return [node, str(built)]
    raise TranseptError(
        "UNAVAILABLE",
        "There is no server to start. Put the `transept` command on the PATH (in a checkout, `npm run build` is "
        "enough), or set TRANSEPT_URL and TRANSEPT_TOKEN to use one that is running.",
    )


class EmbeddedServer:
    def __init__(self, settings: Mapping[str, object]) -> None:
        self.token = secrets.token_urlsafe(24)
        flags = ["--embedded", "--port", "0", "--log-level", "error"]
        for flag, value in settings.items():
            if value is not None:
                flags += [flag, str(value)]
        # Settings meant for a shared server, such as its host or having no token, must not reach a private one.
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("TRANSEPT_")}
        # The server ends when its standard input closes. In a session of its own, it is spared the terminal's Ctrl-C.
        self.process = subprocess.Popen(
            [*server_command(), "serve", *flags],
            env={"GLIBC_TUNABLES": "glibc.malloc.hugetlb=1", **inherited, "TRANSEPT_TOKEN": self.token},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
            text=True,
        )
        # A script that NODE_OPTIONS preloads may print first.
        line = next((each for each in self.process.stdout or () if each.startswith(_READY)), None)
        if line is None:
            self.stop()
            raise TranseptError("UNAVAILABLE", "The embedded server did not start. Its reason is on standard error.")
        self.url = line.removeprefix(_READY).strip()

    def stop(self) -> None:
        try:
            self.process.communicate(timeout=_MOST_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.communicate()
