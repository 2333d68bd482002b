"""`hopmark serve`: from files to a running service."""

import contextlib
import shlex
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import urlencode

import typer

from hopmark.app.cli.display import index_line, out, print_notices, progress_bar
from hopmark.app.cli.files import (
    KeywordFile,
    NodeFile,
    named_files,
    with_build_options,
    with_reading_options,
)
from hopmark.app.cli.flags import Given
from hopmark.app.cli.roles import Host, Namespace, Port, RedisUrl, Workers
from hopmark.app.cli.syncing import DatabaseUrl, following, read_config
from hopmark.app.launch.dataset import File, load_if_changed, start_empty
from hopmark.app.launch.folder import TOKEN_FILE
from hopmark.app.launch.logs import start_logging
from hopmark.app.launch.roles import interrupt_on_signals
from hopmark.app.launch.service import Service, running_service
from hopmark.core.errors import Code, HopmarkError
from hopmark.core.graph.change import TableName
from hopmark.core.settings import Settings
from hopmark.core.store.building import jobs
from hopmark.core.store.records import GraphKind, Job
from hopmark.core.store.redis.failures import StoreAwayError


@with_build_options
@with_reading_options
def serve(
    reading: Given,
    node_reading: Given,
    keyword_reading: Given,
    build: Given,
    graph: Annotated[
        Path | None, typer.Argument(help="An edge file. Without one, serve what is stored.")
    ] = None,
    nodes: NodeFile = None,
    keywords: KeywordFile = None,
    demo: Annotated[bool, typer.Option("--demo", help="Serve a synthetic social network.")] = False,
    sync: Annotated[
        Path | None,
        typer.Option(
            help="Follow the PostgreSQL tables that this TOML file names.", metavar="FILE"
        ),
    ] = None,
    database_url: DatabaseUrl = None,
    replace: Annotated[
        bool,
        typer.Option("--replace", help="Let the files or tables replace what came another way."),
    ] = False,
    host: Host = None,
    port: Port = None,
    workers: Workers = None,
    data_dir: Annotated[
        Path | None, typer.Option(help="Where the data is kept. Default: ./hopmark-data.")
    ] = None,
    redis_url: RedisUrl = None,
    namespace: Namespace = None,
) -> None:
    """Run everything in one: the store, a worker and the API."""
    settings = Settings.with_flags(
        host=host,
        port=port,
        workers=workers,
        data_dir=data_dir,
        redis_url=redis_url,
        namespace=namespace,
        database_url=database_url,
    )
    if sync is not None:
        if any((graph, nodes, keywords, demo, reading, node_reading, keyword_reading, build)):
            detail = "With --sync, its FILE has all the data and options. Give no other."
            raise HopmarkError(Code.INVALID_REQUEST, detail)
        _serve_tables(sync, settings, replace)
        return
    if database_url is not None:
        raise HopmarkError(Code.INVALID_REQUEST, "--database-url needs --sync FILE.")
    kind = {
        name: reading.pop(name) for name in GraphKind.model_fields if not graph and name in reading
    }
    named = named_files(
        graph=(graph, reading), nodes=(nodes, node_reading), keywords=(keywords, keyword_reading)
    )
    if kind and demo:
        raise HopmarkError(Code.INVALID_REQUEST, "The demo is undirected and unweighted.")
    if named and demo:
        raise HopmarkError(Code.INVALID_REQUEST, "Give either files or --demo, not both.")
    if named and graph is None:
        raise HopmarkError(
            Code.INVALID_REQUEST, "The files named are the whole data set, so name the GRAPH too."
        )
    files = {table: File.at(*file, settings.max_upload_bytes) for table, file in named.items()}
    if demo:
        settings, files = _demo(settings)
    start_logging(settings)
    interrupt_on_signals()
    with contextlib.suppress(KeyboardInterrupt), running_service(settings) as service:
        job = start_empty(service.store, kind, build) if kind else None
        job = job or load_if_changed(service.store, files, build, replace)
        files.clear()
        if job is None:
            service.wait_for_api()
        service.start_worker()
        if job is not None:
            _follow(service, job)
            service.wait_for_api()
        _announce(service, settings, demo)
        while True:
            service.pause(0.2)


def _serve_tables(file: Path, settings: Settings, replace: bool) -> None:
    config = read_config(file, settings)
    start_logging(settings)
    interrupt_on_signals()
    with contextlib.suppress(KeyboardInterrupt), running_service(settings) as service:
        service.start_worker()
        service.wait_for_api()
        with following(config, settings, service, replace) as check:
            _announce(service, settings, is_demo=False, is_synced=True)
            while True:
                service.pause(0.2)
                check()


def _demo(settings: Settings) -> tuple[Settings, dict[TableName, File]]:
    """The demo's files, and a place of its own, so that it never replaces real data."""
    from hopmark.core.graph.generators.demo import demo_edges, demo_people

    place: dict[str, Any] = {"data_dir": settings.data_dir / "demo"}
    if settings.redis_url is not None:
        place["namespace"] = f"{settings.namespace[:59]}-demo"
    return settings.model_copy(update=place), {
        "graph": File("demo.txt", demo_edges(), {}),
        "nodes": File("demo.tsv", demo_people(), {"keyword_separator": ";"}),
    }


def _follow(service: Service, job: Job) -> None:
    try:
        with progress_bar() as show:
            while not job.finished:
                show(job.phase, job.progress)
                service.pause()
                with contextlib.suppress(StoreAwayError):  # it may be restarting
                    job = jobs.find_job(service.store, job.id)
    except KeyboardInterrupt:
        with contextlib.suppress(HopmarkError):
            jobs.cancel(service.store, job.id)
        raise
    if job.error:
        raise HopmarkError(job.error["code"], job.error["detail"])
    print_notices(job.report)


def _announce(service: Service, settings: Settings, is_demo: bool, is_synced: bool = False) -> None:
    state, url = service.store.state(), service.url
    labels, catalog = state.labels, state.catalog
    out.print(f"Hopmark is serving on {url}", style="bold green")
    if is_demo:
        out.print("  A synthetic social network: nobody in it exists.")
    if labels and catalog:
        out.print(f"  {index_line(labels.model_dump() | {'nodes': catalog.nodes.rows})}")
    token = "$HOPMARK_ADMIN_TOKEN"
    if settings.admin_token is None:
        token_file = service.folder.path / TOKEN_FILE
        token = f"$(cat {shlex.quote(str(token_file))})"
        out.print(f"  The admin token is in {token_file}")
    if is_synced and not (labels and labels.nodes):
        out.print("\nThe tables have no edge yet. Each one shows here once it is committed.")
    elif labels is None or not labels.nodes:
        out.print("\nNo graph is loaded yet. Add an edge with `hopmark add edge`, or load a file:")
        out.print(f'  curl -T edges.txt -H "Authorization: Bearer {token}" {url}/admin/graph')
    elif labels.example:
        bearer = ' -H "Authorization: Bearer $HOPMARK_READ_TOKEN"' if settings.read_token else ""
        query = urlencode({"source": labels.example[0], "target": labels.example[1]})
        out.print(f"\nTry it:\n  curl{bearer} '{url}/distance?{query}'")
        for keyword in catalog.common_keywords[:1] if catalog else []:
            query = urlencode({"source": labels.example[0], "keyword": keyword, "k": 3})
            out.print(f"  curl{bearer} '{url}/search?{query}'")
    out.print(f"\nConsole: {url}/    API: {url}/docs    Stop: Ctrl-C")
