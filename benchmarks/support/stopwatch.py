"""Times requests one at a time, with a client so bare that its own time hardly counts."""

import json
import random
import re
import socket
import time
from urllib.parse import urlencode, urlsplit

import numpy as np

from tests.support.processes import TOKEN


class TimedClient:
    def __init__(self, url):
        address = urlsplit(url)
        self._socket = socket.create_connection((address.hostname, address.port), timeout=120)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.get("/healthz")  # a connection that has sent nothing is soon closed

    def get(self, route, **parameters):
        """The milliseconds that a request took, and its answer."""
        return self._timed(f"GET {route}?{urlencode(parameters, True)} HTTP/1.1\r\nHost: x\r\n\r\n")

    def post(self, route, **body):
        return self._with_body(f"POST {route} HTTP/1.1", body)

    def patch(self, route, **body):
        return self._with_body(f"PATCH {route} HTTP/1.1\r\nAuthorization: Bearer {TOKEN}", body)

    def _with_body(self, head, body):
        text = json.dumps(body)
        return self._timed(f"{head}\r\nHost: x\r\nContent-Length: {len(text)}\r\n\r\n{text}")

    def _timed(self, request):
        started, reply = time.perf_counter(), bytearray()
        self._socket.sendall(request.encode())
        size = None
        while size is None or len(reply) < size:
            part = self._socket.recv(1 << 20)
            if not part:
                raise SystemExit("The service hung up.")
            reply += part
            if size is None and (end := reply.find(b"\r\n\r\n")) >= 0:
                size = end + 4 + int(re.search(rb"content-length: (\d+)", reply)[1])
        elapsed = time.perf_counter() - started
        if not reply.startswith(b"HTTP/1.1 2"):
            raise SystemExit(reply.decode())
        return 1000 * elapsed, json.loads(reply[end:])


def median(values):
    return float(np.median(values))


def timed(function, *arguments, **keywords):
    """The milliseconds that a call took, and its result."""
    started = time.perf_counter()
    result = function(*arguments, **keywords)
    return 1000 * (time.perf_counter() - started), result


def questions(ids, keywords):
    """The three usual requests, each as a function of a client. Every call draws a new one."""
    draw = random.Random(0)
    return {
        "`/distance`": lambda c: c.get(
            "/distance", source=draw.choice(ids), target=draw.choice(ids)
        ),
        "1 × 1,000 matrix": lambda c: c.post(
            "/distance/matrix", sources=[draw.choice(ids)], targets=draw.sample(ids, 1000)
        ),
        "top-10 search": lambda c: c.get(
            "/search", source=draw.choice(ids), keyword=draw.choice(keywords)
        ),
    }
