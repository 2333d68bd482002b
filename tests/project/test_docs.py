"""The manual against the product."""

import json
import re
import shlex
import subprocess
import sys

import pytest

import hopmark
from hopmark.app.api.queries.endpoints import ENDPOINTS
from hopmark.app.sync.config import Config, EdgeSection, NodeSection
from hopmark.core.errors import Code
from hopmark.core.formats.options import EdgeOptions, NodeOptions
from hopmark.core.options import BuildOptions
from hopmark.core.settings import Settings
from tests.support.datasets import ROOT
from tests.support.following.followers import EXAMPLE
from tests.support.processes import TOKEN, Serve, environment, run_hopmark

PAGES = {path: path.read_text() for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]}


def page(name):
    return PAGES[ROOT / "docs" / f"{name}.md"]


def public(kind):
    return [name for name in dir(kind) if not name.startswith("_")]


@pytest.mark.parametrize(
    ("name", "terms"),
    [
        ("operation", [f"HOPMARK_{name.upper()}" for name in Settings.model_fields]),
        ("method", list(BuildOptions.model_fields)),
        ("files", [*EdgeOptions.model_fields, *NodeOptions.model_fields]),
        ("api", list(Code)),
        ("postgres", [*EdgeSection.model_fields, *NodeSection.model_fields, "slot"]),
        ("python", [*hopmark.__all__, *public(hopmark.Client), *public(hopmark.Index)]),
    ],
    ids=["settings", "build options", "reading options", "error codes", "sync file", "python"],
)
def test_everything_is_documented(name, terms):
    assert [term for term in terms if not re.search(rf"`{term}[`(]", page(name))] == []


def test_every_route_is_documented(api):
    for path, operations in api.answer("/openapi.json")["paths"].items():
        for method in operations:
            assert f"`{method.upper()} {path}`" in page("api")


def test_links_lead_somewhere():
    for path, text in PAGES.items():
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
            file = (path.parent / target).resolve() if target else path
            assert file.exists(), (path.name, target)
            if anchor:
                assert anchor in [
                    h.lower().replace(" ", "-") for h in re.findall(r"(?m)^#+ (.+)", PAGES[file])
                ]


def without_index(answer, *others):
    return {
        name: value for name, value in json.loads(answer).items() if name not in ("index", *others)
    }


def test_the_examples_run_and_give_what_they_show(tmp_path):
    readme = PAGES[ROOT / "README.md"]
    calls = re.findall(r"(?s)\$ curl 'localhost:8000(.+?)'\n(.+?)\n(?=\$|```)", readme)
    programs = re.findall(r"(?s)```python\n(.+?)```", readme + page("python"))
    commands = re.findall(r"\$ hopmark (.+)\n(.+\n)", readme)
    assert len(commands) == 4
    assert len(calls) >= 2
    assert len(programs) >= 2
    with Serve(tmp_path, "--demo") as serve, serve.client() as client:
        for route, shown in calls:
            assert without_index(client.get(route).text) == without_index(shown)
        for command, shown in commands:
            printed = run_hopmark(*command.split(), url=serve.url, admin_token=TOKEN).stdout
            assert re.sub(r"\d{13}", "", printed) == re.sub(r"\d{13}", "", shown)
        for program in programs:
            subprocess.run(
                [sys.executable, "-c", program], env=environment(url=serve.url), check=True
            )


def test_each_query_has_an_example_that_gives_what_it_shows(tmp_path):
    *making, serving = re.search(r"(?s)### Examples\s+```sh\n(.+?)\n```", page("api"))[
        1
    ].splitlines()
    subprocess.run("\n".join(making), shell=True, cwd=tmp_path, check=True)
    files = [own if own.startswith("-") else tmp_path / own for own in serving.split()[2:]]
    calls, paths = re.findall(r"\$ curl (.+)\n(.+)", page("api")), set()
    with Serve(tmp_path / "data", *files) as serve, serve.client() as client:
        for arguments, shown in calls:
            url, *data = shlex.split(arguments)
            route, body = url.removeprefix("localhost:8000"), "".join(data[1:])
            found = without_index(
                client.request("POST" if body else "GET", route, content=body).text
            )
            wanted = without_index(shown.replace(",…}", "}"))
            assert ({name: found[name] for name in wanted} if "…" in shown else found) == wanted
            paths.add(route.partition("?")[0])
    assert paths == {endpoint.path for endpoint in ENDPOINTS}


def test_the_example_of_choosing_columns_runs(tmp_path):
    part = page("files").partition("### Choosing columns")[2]
    table, session = re.search(r"(?s)```csv\n(.+?)```.*?```console\n(.+?)```", part).groups()
    (tmp_path / "transfers.csv").write_text(table)
    steps = re.findall(r"\$ hopmark (.+)\n([^$]+)", session)
    assert len(steps) == 2
    for command, shown in steps:
        result = run_hopmark(*command.split(), cwd=tmp_path)
        assert (result.stdout or result.stderr).split() == shown.split()


def test_every_setting_has_a_meaning():
    rows = re.findall(r"(?m)^\| `HOPMARK_.+", page("operation"))
    assert [row for row in rows if not row.split("|")[-2].strip()] == []


def test_the_social_app_runs_from_an_empty_service(api):
    steps = re.findall(r"(?s)```python\n(.+?)```", page("social"))
    assert len(steps) > 4
    settings = environment(url=str(api.base_url), admin_token=TOKEN)
    subprocess.run([sys.executable, "-c", "".join(steps)], env=settings, check=True)


def test_the_analysts_page_runs():
    steps = re.findall(r"(?s)```python\n(.+?)```", page("tracing"))
    assert len(steps) > 2
    subprocess.run([sys.executable, "-c", "".join(steps)], check=True)


def test_three_commands_lead_from_tables_to_an_answer(database, tmp_path):
    def block(language):
        return re.search(rf"(?s)```{language}\n(.+?)```", page("postgres"))[1]

    database.run((EXAMPLE / "schema.sql").read_text())
    commands = block("sh").replace("postgresql://localhost/app", database.url).splitlines()
    _, (_, *drafting, _, name), (_, _, *serving) = map(str.split, commands)
    (file := tmp_path / name).write_text(run_hopmark(*drafting).stdout)
    route, shown = re.search(r"'localhost:8000(.+)'\n(.+)", block("console")).groups()
    arguments = [file if own == name else own for own in serving]
    with Serve(tmp_path / "data", *arguments) as serve, serve.client() as api:
        assert without_index(api.get(route).text, "revision") == without_index(shown, "revision")
        with hopmark.Client(serve.url) as client, database.connect() as connection:
            exec(block("python"), {"client": client, "connection": connection})
    file.write_text(block("toml"))
    assert Config.at(file).tables.nodes == Config.at(EXAMPLE / "hopmark.toml").tables.nodes
