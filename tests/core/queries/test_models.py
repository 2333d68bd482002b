"""A query is declared once, and every way to ask it follows from that."""

import inspect
import typing
from typing import Annotated

import pytest
import typer.main
from pydantic import Field

import hopmark
from hopmark.app.api.queries.endpoints import ENDPOINTS
from hopmark.app.cli.main import cli
from hopmark.core.conversion import Ids
from hopmark.core.errors import HopmarkError
from hopmark.core.queries import models
from hopmark.core.queries.cursors import Place, cursor_at
from hopmark.core.settings import Settings

MODELS = {
    endpoint.path[1:]: endpoint.model
    for endpoint in ENDPOINTS
    if endpoint.methods == ["GET", "POST"]
}
BATCHES = {"matrix": models.MatrixQuery, "pairs": models.PairsQuery}
ASKED = {
    "distance": {"source": 1, "target": "4", "max_distance": 5, "exact": True},
    "path": {"source": 1, "target": 4, "direction": "both"},
    "paths": {"source": 1, "target": 4, "limit": 1},
    "search": {"source": 1, "keyword": ["GO", 7], "match": "any", "k": 1, "mutual": True},
    "neighbors": {"id": 1, "limit": 1},
    "reach": {"source": 1, "max_distance": 2},
    "mutual": {"source": 1, "target": 4},
    "suggestions": {"source": 1, "exclude": [6]},
}


def keywords_of(method):
    """Those that are spelled out, and those of its `TypedDict`."""
    found = set()
    for name, own in inspect.signature(method).parameters.items():
        if own.kind is own.VAR_KEYWORD:
            found |= typing.get_type_hints(typing.get_args(own.annotation)[0]).keys()
        elif name != "self":
            found.add("keyword" if name == "keywords" else name)
    return found


@pytest.mark.parametrize(("name", "model"), (MODELS | BATCHES).items())
def test_the_clients_and_an_index_take_just_its_fields(name, model):
    for kind in (hopmark.Client, hopmark.AsyncClient):
        assert keywords_of(getattr(kind, name)) == model.model_fields.keys()
    in_process = keywords_of(getattr(hopmark.Index, name)) - {"missing", "progress"}
    assert in_process == model.model_fields.keys() - {"min_revision"}
    spelled_out = inspect.signature(getattr(hopmark.Client, name)).parameters
    for field, default in models.defaults(model).items():
        if field in spelled_out and default not in ([], ""):
            assert spelled_out[field].default == default


@pytest.mark.parametrize(("name", "model"), MODELS.items())
def test_its_command_has_a_flag_for_each(name, model):
    flags = {flag for own in typer.main.get_command(cli).commands[name].params for flag in own.opts}
    wanted = {f"--{field.replace('_', '-')}" for field in models.defaults(model)} - {
        "--keyword",
        "--source",
    }
    assert {flag for flag in flags if flag.startswith("--")} == wanted | {"--url", "--json"}


def test_get_and_post_answer_alike_and_are_documented(api):
    api.load("4 go\n6 7\n", "keywords", defer=True)
    api.load("1 2\n2 4\n1 3\n3 4\n1 5\n5 4\n5 6\n")
    document, strangers = api.answer("/openapi.json")["paths"], list(range(100, 20_000))
    for name, model in MODELS.items():
        asked, route = ASKED[name] | {"avoid": [2]}, f"/{name}"
        answer = api.answer(route, **asked)
        assert answer != api.answer(route, **ASKED[name]) or name in ("distance", "path")
        assert api.post(route, json=asked).json() == answer
        assert api.post(route, json=asked | {"avoid": [*strangers, 2]}).json() == answer
        assert api.post(f"{route}?avoid=3", json=asked).json() == answer | {"ignored": ["avoid"]}
        for mistake, named in [({"avod": []}, "avod: there is no"), ({"avoid": [2.5]}, "avoid.0")]:
            assert named in api.post(route, json=asked | mistake).json()["detail"]
        body = document[route]["post"]["requestBody"]["content"]["application/json"]["schema"]
        assert [own["name"] for own in document[route]["get"]["parameters"]] == [
            *body["properties"]
        ]
        assert body["properties"].keys() == model.model_fields.keys()


def test_a_client_posts_what_is_too_long_for_a_url(api):
    api.load("1 2\n2 4\n1 3\n3 5\n5 4\n")
    with hopmark.Client(str(api.base_url)) as client:
        assert client.distance(1, 4, avoid=[*range(100, 50_000), 2]).distance == 3
        with pytest.raises(TypeError, match="no option 'avod'"):
            client.distance(1, 4, avod=[2])


class Later(models.NeighborsQuery):
    near: Annotated[list[str], models.Holds.NODES, models.Orders(99)] = Field([])


def test_a_new_field_is_converted_limited_and_fingerprinted_by_its_marks():
    query = Later(**models.plain_arguments(Later, {"id": 1, "near": [2.0, 3]}, Ids()))
    assert query.near == ["2", "3"]
    with pytest.raises(HopmarkError, match="near is over the limit"):
        query.within(Settings(max_listed_nodes=1))
    old, unset, given = (
        cursor_at(Place(0, "2"), own)
        for own in (models.NeighborsQuery(id="1"), Later(id="1"), query)
    )
    assert old == unset != given
