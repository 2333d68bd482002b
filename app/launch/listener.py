"""The API's socket. It is opened first, so that a port in use is the first thing reported."""

import contextlib
import errno
import resource
import socket

from hopmark.core.errors import Code, HopmarkError

_MOST_OPEN_FILES = (1 << 20, 10_240)  # Linux's own ceiling, and that of macOS


def _allow_many_connections() -> None:
    """Raise the limit on open files, which is often 256 or 1,024, for this process and its children."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    for most in _MOST_OPEN_FILES:
        wanted = most if hard == resource.RLIM_INFINITY else min(most, hard)
        with contextlib.suppress(OSError, ValueError):
            if soft != resource.RLIM_INFINITY and soft < wanted:
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
            return


def listen(host: str, port: int) -> socket.socket:
    _allow_many_connections()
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
