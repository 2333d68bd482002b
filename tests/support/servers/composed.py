"""The end of `scripts/image`: the compose files' services, run from the images that it has built.

They share this machine's network, so each name of a service becomes a free port on loopback.
"""

import contextlib
import json
import shlex
import subprocess

import psutil

from tests.support.datasets import ROOT
from tests.support.following.followers import catch_up
from tests.support.processes import TOKEN, Client, Process, environment, free_port
from tests.support.servers.postgres import Database, PostgresServer

SETS = {
    "plain": ["docker-compose.yml"],
    "cluster": ["docker-compose.cluster.yml"],
    "dask": ["docker-compose.yml", "docker-compose.dask.yml"],
    "postgres": ["docker-compose.yml", "docker-compose.postgres.yml"],
}


def output(*command, **settings):
    return subprocess.check_output(
        command, cwd=ROOT, env=environment(**settings), text=True
    ).strip()


def services_of(files):
    """As Compose itself reads them. It refuses a file that is not valid."""
    flags = [word for file in files for word in ("--file", file)]
    secrets = {"admin_token": TOKEN, "POSTGRES_PASSWORD": "unused", "REDIS_PASSWORD": "unused"}
    return json.loads(output("docker-compose", *flags, "config", "--format", "json", **secrets))[
        "services"
    ]


class Container(Process):
    def __init__(self, image, service, addresses, more=(), **settings):
        self._name = output("buildah", "from", image)
        config = json.loads(output("buildah", "inspect", "--type", "image", image))["Docker"][
            "config"
        ]
        self.health_check = (config.get("Healthcheck") or {"Test": []})["Test"][1:]
        self._run = ["buildah", "run"]
        for name, value in (service.get("environment", {}) | settings).items():
            for address in addresses.items():
                value = str(value).replace(*address)
            self._run += "--env", f"{name}={value}"
        for volume in service.get("volumes", ()):
            if volume["type"] == "bind":
                self._run += "--volume", f"{volume['source']}:{volume['target']}:ro"
        self._run += self._name, "--"
        super().__init__([*self._run, *(config["Entrypoint"] or ()), *service["command"], *more])

    def execute(self, *command):
        return output(*self._run, *command)

    def __exit__(self, *error):
        for child in self.children()[-1:]:  # buildah passes no signal on
            with contextlib.suppress(psutil.Error):
                child.terminate()
        if error[0] is not None:
            print(self.output)
        super().__exit__(*error)


def require(found, wanted, what):
    if found != wanted:
        raise SystemExit(f"{what}: {found!r}, and not {wanted!r}.")
    print(f"{what}: {found}")


def main():
    sets = {name: services_of(files) for name, files in SETS.items()}
    print("Valid:", shlex.join(sorted({file for files in SETS.values() for file in files})))
    services, redis_port, api_port = sets["postgres"], free_port(), free_port()
    with contextlib.ExitStack() as stack:
        _, *flags = services["postgres"]["command"]
        postgres = stack.enter_context(PostgresServer(*flags[1::2]))
        addresses = {
            "redis:6379": f"127.0.0.1:{redis_port}",
            "api:8000": f"127.0.0.1:{api_port}",
            "@postgres/app": f"@127.0.0.1:{postgres.port}/postgres",
        }

        def start(name, image="hopmark", more=(), **settings):
            return stack.enter_context(
                Container(image, services[name], addresses, more, **settings)
            )

        start("redis", "base", ["--bind", "127.0.0.1", "--port", redis_port]).wait_for("Ready")
        start("worker")
        container = start("api", HOPMARK_HOST="127.0.0.1", HOPMARK_PORT=api_port)
        container.wait_for("Listening")
        api = stack.enter_context(Client(f"http://127.0.0.1:{api_port}"))
        api.load("a b\nb c\n")
        require(api.distance("a", "c"), 2, "A distance")
        api.patch("/admin/edges", json={"add": [["a", "c"]]})
        require(api.distance("a", "c"), 1, "The same after a change")
        require(container.execute(*container.health_check), "", "The health check's complaints")
        require(container.execute("id", "--user", "--name"), "hopmark", "The user")

        database = Database(postgres, "postgres")
        database.run((ROOT / "examples/postgres/schema.sql").read_text())
        start("sync", "hopmark-postgres", ["--replace"]).wait_for("Following")
        require(api.distance(1, 4), 3, "A distance in the example's tables")
        database.run("UPDATE follows SET accepted = true")
        catch_up(api, database)
        require(api.distance(1, 4), 1, "The same after a commit")


if __name__ == "__main__":
    main()
