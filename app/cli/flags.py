"""Command-line flags made from option models, so that both always have the same names."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, get_args, get_origin

import typer

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.formats.options import ReadOptions
from hopmark.core.options import Options

Command = Callable[..., None]

_OPPOSITES = {"directed": "undirected", "weighted": "unweighted"}


def with_options(
    parameter: str, model: type[Options], panel: str, prefix: str = ""
) -> Callable[[Command], Command]:
    """Give a command a flag for each of a model's options. It receives those given as a dict."""

    def decorate(command: Command) -> Command:
        names = {f"{parameter}__{name}": name for name in model.model_fields}
        # A flag of its own: beside its opposite, --help would cut the long names short.
        no_header = f"{parameter}__no_header"

        @functools.wraps(command)
        def wrapper(**arguments: Any) -> None:
            values = {name: arguments.pop(key) for key, name in names.items()}
            if prefix and arguments.pop(no_header):
                values["header"] = False
            given = {name: value for name, value in values.items() if value not in (None, [])}
            try:
                options = model.checked(given).given()
            except HopmarkError as error:
                raise HopmarkError(Code.INVALID_REQUEST, f"{panel}: {error.detail}") from None
            command(**arguments, **{parameter: options})

        kept = [p for p in inspect.signature(command).parameters.values() if p.name != parameter]
        parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in kept]
        parameters += [_flag(key, model, name, panel, prefix) for key, name in names.items()]
        if prefix:
            option = typer.Option(
                f"--{prefix}-no-header", help="The first row is data.", rich_help_panel=panel
            )
            parameters.append(_parameter(no_header, bool, option))
        wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
        return wrapper

    return decorate


def _flag(key: str, model: type[Options], name: str, panel: str, prefix: str) -> inspect.Parameter:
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
    return _parameter(key, kind, option)


def _parameter(key: str, kind: Any, option: Any) -> inspect.Parameter:
    return inspect.Parameter(
        key, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind | None, option]
    )
