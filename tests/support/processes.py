"""Real servers and Hopmark processes on loopback."""

import contextlib
import os
import re
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx
import psutil
import redis

from hopmark.core.store.redis.embedded import server_command, socket_url
from tests.support.datasets import ROOT

HOPMARK = str(Path(sys.executable).with_name("hopmark"))
TOKEN = "test-admin-token"
PATIENCE = 240  # seconds; a first run compiles the kernels


def eventually(probe, seconds=PATIENCE):
    """The first truthy result of `probe`."""
    deadline = time.monotonic() + seconds
    while not (result := probe()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return result


@contextlib.contextmanager
def paused(*processes):
    for process in processes:
        process.popen.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        for process in processes:
            process.popen.send_signal(signal.SIGCONT)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def begin_request(url, line, body, token=TOKEN):
    """A connection that has sent a request: with its body, or with only the length of one."""
    connection = socket.create_connection(("127.0.0.1", httpx.URL(url).port), timeout=30)
    length, body = (body, b"") if isinstance(body, int) else (len(body), body)
    head = f"{line} HTTP/1.1\r\nAuthorization: Bearer {token}\r\nContent-Length: {length}\r\n\r\n"
    connection.sendall(head.encode() + body)
    return connection


def environment(**settings):
    """A name in capitals is that of any variable."""
    kept = {k: v for k, v in os.environ.items() if not k.startswith("HOPMARK_")}
    names = {name: name if name.isupper() else f"HOPMARK_{name.upper()}" for name in settings}
    return kept | {names[name]: str(value) for name, value in settings.items()}


def run_hopmark(*arguments, cwd=None, **settings):
    command = [HOPMARK, *map(str, arguments)]
    return subprocess.run(
        command,
        env=environment(**settings),
        cwd=cwd,
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )


class Process:
    def __init__(self, command, cwd=None, **settings):
        self._log = tempfile.NamedTemporaryFile("a")  # noqa: SIM115 - closed on exit
        self._how = {"args": list(map(str, command)), "env": environment(**settings), "cwd": cwd}
        self.start()

    def start(self):
        self.popen = subprocess.Popen(
            **self._how, stdout=self._log, stderr=subprocess.STDOUT, start_new_session=True
        )

    @property
    def output(self):
        return Path(self._log.name).read_text()

    def wait_for(self, pattern, seconds=PATIENCE):
        def probe():
            has_ended = self.popen.poll() is not None
            match = re.search(pattern, self.output)
            assert match or not has_ended, self.output
            return match

        return eventually(probe, seconds)

    def children(self):
        return psutil.Process(self.popen.pid).children(recursive=True)

    def stop(self, how=signal.SIGTERM):
        self.popen.send_signal(how)
        self.popen.send_signal(signal.SIGCONT)
        return self.popen.wait(60)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()
        if "Traceback" in self.output:
            print(self.output, file=sys.stderr)
        self._log.close()


class RedisServer(Process):
    """The embedded server, as `serve` starts it."""

    def __init__(self, *flags):
        self._folder = tempfile.TemporaryDirectory()
        self.folder = Path(self._folder.name)
        self.url = socket_url(self.folder / "redis.sock")
        self.client = redis.Redis.from_url(self.url)
        super().__init__([*server_command(self.folder, self.folder / "redis.sock"), *flags])

    def start(self):
        def answers():
            with contextlib.suppress(redis.ConnectionError):
                return self.client.ping()

        super().start()
        eventually(answers, 30)

    def __exit__(self, *error):
        self.client.close()
        super().__exit__(*error)
        self._folder.cleanup()


class Client(httpx.Client):
    """An HTTP client with the admin token, and the steps that tests repeat."""

    def __init__(self, url, token=TOKEN):
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        super().__init__(base_url=url, headers=headers, timeout=PATIENCE, trust_env=False)

    def answer(self, route, **parameters):
        response = self.get(route, params=parameters)
        assert response.status_code == 200, response.text
        return response.json()

    def distance(self, source, target, **parameters):
        return self.answer("/distance", source=source, target=target, **parameters)["distance"]

    def job(self, accepted):
        assert accepted.status_code == 202, accepted.text
        return self.answer(accepted.headers["Location"])

    def until_labelling(self, accepted):
        """Wait for a build that a `HeldWorker` holds."""
        eventually(lambda: self.job(accepted)["phase"] == "label")

    def outcome(self, accepted, seconds=PATIENCE):
        eventually(lambda: self.job(accepted)["state"] not in ("queued", "running"), seconds)
        return self.job(accepted)

    def success(self, accepted, seconds=PATIENCE):
        job = self.outcome(accepted, seconds)
        assert job["state"] == "succeeded", job
        return job

    def load(self, content, table="graph", **options):
        return self.success(self.put(f"/admin/{table}", content=content, params=options))

    def until_held(self):
        eventually(lambda: self.answer("/index")["held"])

    def reindex(self, **options):
        return self.success(self.post("/admin/reindex", json=options))


class Api(Process):
    def __init__(self, program=HOPMARK, **settings):
        super().__init__([program, "api", "--port", "0"], **{"admin_token": TOKEN} | settings)
        self.url = self.wait_for(r'Listening on ([^\s"]+)')[1]


class Worker(Process):
    def __init__(self, **settings):
        super().__init__([HOPMARK, "worker"], **settings)


class HeldWorker(Process):
    def __init__(self, **settings):
        self._folder = tempfile.TemporaryDirectory()
        self._hold = Path(self._folder.name, "hold")
        command = [sys.executable, "-m", "tests.support.servers.held_worker", self._hold]
        super().__init__(command, cwd=ROOT, **settings)

    @contextlib.contextmanager
    def holding(self):
        """Meanwhile no build gets past its label phase."""
        self._hold.touch()
        try:
            yield
        finally:
            self._hold.unlink()

    def __exit__(self, *error):
        super().__exit__(*error)
        self._folder.cleanup()


class Serve(Process):
    def __init__(self, folder, *arguments, program=HOPMARK, **settings):
        command = [program, "serve", "--port", "0", "--data-dir", folder, *arguments]
        super().__init__(command, **{"admin_token": TOKEN} | settings)

    def client(self, seconds=PATIENCE):
        self.url = self.wait_for(r"(?s)serving on (\S+).*Ctrl-C", seconds)[1]
        return Client(self.url)
