"""Redis servers on TCP, certificates, and mounts that only one process sees."""

import re
import shlex
import subprocess
import tempfile
from pathlib import Path

import pytest
import redis

from hopmark.core.store.redis.embedded import server_binary
from tests.support.datasets import ROOT
from tests.support.processes import Process, eventually, free_port


class TcpServer(Process):
    """`configuration` has lines of a configuration file."""

    def __init__(self, *flags, configuration="save ''"):
        self._folder, self.port = tempfile.TemporaryDirectory(), free_port()
        file = Path(self._folder.name, "server.conf")
        file.write_text(f"bind 127.0.0.1\nport {self.port}\n{configuration}\n")
        super().__init__([server_binary(), file, *flags], cwd=self._folder.name)
        self.wait_for("Ready to accept|Sentinel ID")
        self.url = f"redis://127.0.0.1:{self.port}"
        self.client = redis.Redis("127.0.0.1", self.port, protocol=2)

    def follow(self, primary):
        primary.client.config_set("repl-diskless-sync-delay", 0)
        self.client.replicaof("127.0.0.1", primary.port)
        eventually(lambda: self.client.info("replication")["master_link_status"] == "up", 30)

    def __exit__(self, *error):
        self.client.close()
        super().__exit__(*error)
        self._folder.cleanup()


def certificate(folder, name):
    """A self-signed certificate for a name such as DNS:localhost, and its key."""
    request = "req -x509 -newkey rsa:2048 -nodes -keyout key -out cert -subj /CN=test -addext"
    command = ["openssl", *request.split(), f"subjectAltName={name}"]
    try:
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
    except FileNotFoundError:
        pytest.skip("needs openssl on the PATH")
    return folder / "cert", folder / "key"


def with_own_mount(mount, command):
    """A command that runs after `mount`, in a mount namespace of its own."""
    start = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    mounting = shlex.join(["mount", *map(str, mount)])
    try:
        subprocess.run([*start, mounting], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("needs a mount namespace")
    return [*start, f'{mounting} && exec "$@"', "sh", *command]


def documented_acl(password):
    """The arguments of the manual's ACL SETUSER."""
    manual = (ROOT / "docs" / "operation.md").read_text()
    return re.search(r"(?s)ACL SETUSER (.+?)\n```", manual)[1].replace("PASSWORD", password).split()
