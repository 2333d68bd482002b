"""The API's socket. It is opened first, so that a port in use is the first thing reported."""

import errno
import socket

from hopmark.core.errors import Code, HopmarkError


def listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            detail = f"Port {port} is in use. Stop what is using it, or choose another with --port."
        else:
            detail = f"Cannot listen on {host}:{port}: {error.strerror}. Check --host and --port."
        raise HopmarkError(Code.INVALID_REQUEST, detail) from None


def url_of(listener: socket.socket) -> str:
    """Where a client on this machine reaches the socket."""
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
