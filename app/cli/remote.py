"""What the client commands share: finding the service, and following a job."""

import contextlib
from typing import TYPE_CHECKING, Annotated

import typer
from pydantic import BaseModel

from hopmark.app.answers import JobStatus
from hopmark.app.cli.display import err, print_notices, progress_bar
from hopmark.app.launch.registry import local_token
from hopmark.core.errors import HopmarkError
from hopmark.core.settings import Settings

if TYPE_CHECKING:
    from hopmark.app.client.blocking import Client

Url = Annotated[str | None, typer.Option(help="The service. Default: http://127.0.0.1:8000.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the service's answer as JSON.")]


def service_url(settings: Settings) -> str:
    return settings.url or f"http://127.0.0.1:{settings.port}"


def connect(url: str | None) -> "Client":
    from hopmark.app.client.blocking import Client

    settings = Settings.with_flags(url=url)
    url = service_url(settings)
    return Client(url, None if settings.admin_token else local_token(url))


def print_json(answer: BaseModel) -> None:
    print(answer.model_dump_json(indent=2, ensure_ascii=True))


def follow(client: "Client", job: JobStatus, quiet: bool = False) -> JobStatus:
    """Show a job's progress until it has succeeded. Ctrl-C cancels it. `quiet` hides its notices."""
    try:
        with progress_bar() as show:
            job = client.wait(job, lambda running: show(running.phase, running.progress))
    except KeyboardInterrupt:
        with contextlib.suppress(HopmarkError):
            client.cancel(job.id)
            err.print("The job is cancelled. The index is as it was.")
        raise
    if not quiet:
        print_notices(job.report)
    return job
