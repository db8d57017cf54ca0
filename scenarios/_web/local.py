"""What keeps a page to this computer, and to itself."""

import os

from .._errors import ScenarioError

LOOPBACK = "127.0.0.1"


def is_own(host: str | None, origin: str | None, port: int) -> bool:
    """Loopback is not enough: a site open in the same browser could still call the server."""
    hosts = {f"{name}:{port}" for name in (LOOPBACK, "localhost")}
    hosts |= {each.removesuffix(":80") for each in hosts}
    return host in hosts and origin in (None, f"http://{host}")


def check_port(port: int | None) -> None:
    if port is not None and not 1 <= port <= 65535:
        raise ScenarioError(f"A port is a number from 1 to 65535, not {port}.")


def port_refused(port: int, error: OSError) -> str:
    return f"Port {port} cannot be used: {os.strerror(error.errno or 0)}. Leave out `port`."
