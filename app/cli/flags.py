"""Command-line flags made from the models of options and queries, so that both always have the same names."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, get_args, get_origin

import typer

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.formats.options import ReadOptions
from hopmark.core.options import Options
from hopmark.core.queries.models import Filter, defaults, repeats

Command = Callable[..., None]
Given = dict[str, Any]
_Flag = tuple[Any, Any]  # its type, and its `typer.Option`

_OPPOSITES = {"directed": "undirected", "weighted": "unweighted", "typed": "untyped"}


def with_options(
    parameter: str, model: type[Options], panel: str, prefix: str = ""
) -> Callable[[Command], Command]:
    """Give a command a flag for each of a model's options. It receives those given as a dict."""
    flags = {name: _flag(model, name, panel, prefix) for name in model.model_fields}
    if prefix:  # a flag of its own: beside its opposite, --help would cut the long names short
        flag, text = f"--{prefix}-no-header", "The first row is data."
        flags["no_header"] = bool, typer.Option(flag, help=text, rich_help_panel=panel)

    def checked(given: Given) -> Given:
        if given.pop("no_header", False):
            given["header"] = False
        try:
            return model.checked(given).given()
        except HopmarkError as error:
            raise HopmarkError(Code.INVALID_REQUEST, f"{panel}: {error.detail}") from None

    return lambda command: _gathering(command, parameter, flags, checked)


def with_query(model: type[Filter]) -> Callable[[Command], Command]:
    """Likewise for a query's parameters, as `options`. Its ends and keywords are the command's arguments."""
    flags = {
        name: _query_flag(model, name)
        for name in defaults(model)
        if name not in ("keyword", "source")
    }
    return lambda command: _gathering(command, "options", flags, dict)


def _gathering(
    command: Command, parameter: str, flags: dict[str, _Flag], checked: Callable[[Given], Given]
) -> Command:
    """The command with these flags in place of one parameter, which gets those that were given."""

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        values = {name: arguments.pop(f"{parameter}__{name}") for name in flags}
        given = {name: value for name, value in values.items() if value not in (None, [])}
        command(**arguments, **{parameter: checked(given)})

    added = [_parameter(f"{parameter}__{name}", *flag) for name, flag in flags.items()]
    parameters: list[inspect.Parameter] = []
    for own in inspect.signature(command).parameters.values():
        parameters += added if own.name == parameter else [own.replace(kind=own.KEYWORD_ONLY)]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
    return wrapper


def _query_flag(model: type[Filter], name: str) -> _Flag:
    field, default = model.model_fields[name], defaults(model)[name]
    names = [f"--{name.replace('_', '-')}", *([f"-{name}"] if len(name) == 1 else [])]
    text = (field.description or "").replace("`", "'") + f" Default: {default}." * bool(default)
    kind = (
        list[str]
        if repeats(model)[name]
        else str
        if name in ("since", "until")
        else field.annotation
    )
    return kind, typer.Option(*names, help=text, show_default=False)


def _flag(model: type[Options], name: str, panel: str, prefix: str) -> _Flag:
    field = model.model_fields[name]
    is_bare = not prefix or (prefix == "nodes" and name not in ReadOptions.model_fields)
    lead, word = "--" if is_bare else f"--{prefix}-", name.replace("_", "-")
    inner = get_args(field.annotation)[0]
    may_repeat = any(get_origin(own) is list for own in get_args(field.annotation))
    kind: Any = list[str] if may_repeat else str
    flag = lead + word
    if inner is bool:
        kind, flag = bool, flag if prefix else f"{flag}/--{_OPPOSITES.get(name, f'no-{word}')}"
    choices = [choice for choice in get_args(inner) if isinstance(choice, str)]
    text = (field.description or "").replace("`", "")
    text += f" One of: {', '.join(choices)}." if choices else ""
    metavar = None if inner is bool else name.rpartition("_")[2].upper()
    option = typer.Option(
        flag, help=text, metavar=metavar, rich_help_panel=panel, show_default=False
    )
    return kind, option


def _parameter(key: str, kind: Any, option: Any) -> inspect.Parameter:
    return inspect.Parameter(
        key, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind | None, option]
    )
