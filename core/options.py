"""Build options, and the base of all options. One name serves as JSON field, query parameter and flag."""

import contextlib
import itertools
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ByteSize,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.graph.edge_types import TypeRule
from hopmark.core.graph.normal_forms import normal_id
from hopmark.core.kernels.threads import available_cores

Method = Literal["auto", "exact", "sketch", "thorup-zwick", "das-sarma"]

DEFAULT_MAX_STRETCH = 0.01
DEFAULT_RADIUS = 2
DEFAULT_REPETITIONS = 5

# The options that belong to a method. Without a method, they imply the first that takes them all.
_METHOD_OPTIONS: dict[str, set[str]] = {
    "auto": {"radius"},
    "exact": set(),
    "sketch": {"landmarks", "max_stretch", "radius", "preset", "beta", "delta"},
    "thorup-zwick": {"landmarks"},
    "das-sarma": {"repetitions"},
}
# A sketch takes either of these sets.
_OF_A_PRESET, _OF_A_PLAIN_SKETCH = (
    {"preset", "beta", "delta"},
    {"landmarks", "max_stretch", "radius"},
)
_OF_SOME_METHOD = set().union(*_METHOD_OPTIONS.values())
_ERRORS_NAMED = 5
Count = Annotated[int, Field(ge=0, lt=2**31)]


class Closed(BaseModel):
    """It refuses fields that it does not know, and names only the first few of them."""

    model_config = ConfigDict(extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _with_few_unknown_fields(cls, given: Any) -> Any:
        """Pydantic would build an error for each."""
        known = cls.__pydantic_fields__
        if not isinstance(given, dict) or len(given) <= len(known) + _ERRORS_NAMED:
            return given
        unknown = itertools.islice((name for name in given if name not in known), _ERRORS_NAMED)
        return {name: given[name] for name in (*unknown, *known) if name in given}


class Options(Closed):
    """Options of which any may be left out. Only those given are stored."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    def given(self, part: "type[Options] | None" = None) -> dict[str, Any]:
        """The options that were given; with `part`, just those of that base class."""
        names = set((part or type(self)).model_fields)
        return self.model_dump(mode="json", exclude_none=True, include=names)

    @classmethod
    def checked(cls, values: dict[str, Any]) -> Self:
        with refusing_invalid():
            return cls.model_validate(values)


@contextlib.contextmanager
def refusing_invalid() -> Iterator[None]:
    try:
        yield
    except ValidationError as error:
        raise refusal(error) from None


def refusal(error: ValidationError) -> HopmarkError:
    return HopmarkError(Code.INVALID_REQUEST, explain(error.errors()))


def explain(errors: Any) -> str:
    """Pydantic's list of errors as one line."""
    parts = []
    for error in errors[:_ERRORS_NAMED]:
        place = [str(step) for step in error["loc"] if step not in ("body", "query", "path")]
        message = error["msg"].removeprefix("Value error, ").rstrip(".")
        if error["type"] == "extra_forbidden":
            message = "there is no such option"
        if error["type"] == "json_invalid":
            place, message = [], "The body is not valid JSON"
        parts.append(f"{'.'.join(place)[:80]}: {message}" if place else message)
    return "; ".join(parts) + "."


def _as_types(given: Any) -> Any:
    listed = [given] if isinstance(given, str) else given
    are_plain = isinstance(listed, list) and all(type(own) in (str, int) for own in listed)
    return list(dict.fromkeys(map(normal_id, listed))) if are_plain else given


class DefaultTypes(Options):
    """Those that labels cover, and that a query follows unless it names its own."""

    edge_type: Annotated[list[str] | None, BeforeValidator(_as_types)] = Field(
        None, description="A default edge type. May repeat. Default: all."
    )
    avoid_edge_type: Annotated[list[str] | None, BeforeValidator(_as_types)] = Field(
        None, description="An edge type that is no default one, such as block. May repeat."
    )


def default_types(options: Mapping[str, Any]) -> TypeRule:
    """From build options that have been checked."""
    return TypeRule(*(tuple(options.get(name) or ()) for name in DefaultTypes.model_fields))


class BuildOptions(DefaultTypes):
    method: Method | None = Field(
        None, description="`auto` (the default) is exact where that fits the memory budget."
    )
    landmarks: Count | None = Field(
        None, description="Global landmarks. Default: tuned for a sketch, √n for thorup-zwick."
    )
    max_stretch: float | None = Field(
        None,
        ge=0,
        description="The relative stretch, and share of false disconnects, to tune for (0.01).",
    )
    radius: Count | None = Field(None, description="Radius of the local balls, in edges (2).")
    preset: Literal["erdos-renyi", "power-law", "plus-one", "plus-two"] | None = Field(
        None, description="A setting of the sketch that the paper proves on random graphs."
    )
    beta: float | None = Field(
        None, gt=2, description="A preset's degree exponent. Default: estimated."
    )
    delta: float | None = Field(
        None, gt=0, description="Scales a preset's balls. Default: the paper's."
    )
    repetitions: int | None = Field(None, ge=1, le=1000, description="For das-sarma (5).")
    order: Literal["auto", "degree", "betweenness", "coverage"] | None = Field(
        None, description="The order in which nodes become landmarks (auto)."
    )
    memory_budget: Annotated[ByteSize, Field(gt=0, lt=2**62)] | None = Field(
        None,
        description="Bytes of stored labels, such as 500MB. Default: what fits, at most 2 GiB.",
    )
    threads: int | None = Field(None, ge=1, le=1024, description="Default: all cores.")
    seed: int | None = Field(None, ge=0, lt=2**63, description="Breaks ties, draws samples (0).")

    @model_validator(mode="after")
    def _suit_the_method(self) -> Self:
        method = self.chosen_method
        for name in sorted(self._method_options() - _METHOD_OPTIONS[method]):
            raise ValueError(f"The option {name} does not apply to the method {method}")
        named = self._method_options()
        for name in sorted(named & (_OF_A_PLAIN_SKETCH if self.preset else set())):
            raise ValueError(f"The option {name} does not go with a preset, which sets it itself")
        return self

    @property
    def chosen_method(self) -> str:
        named = self._method_options()
        fitting = (method for method, takes in _METHOD_OPTIONS.items() if named <= takes)
        return self.method or next(fitting, "sketch")

    @property
    def chosen_order(self) -> str:
        """Presets and the baselines are defined by degree, or need no order."""
        has_choice = not self.preset and self.chosen_method in ("auto", "exact", "sketch")
        return (self.order or "auto") if has_choice else "degree"

    @property
    def chosen_threads(self) -> int:
        return self.threads or available_cores()

    def _method_options(self) -> set[str]:
        return {name for name in _OF_SOME_METHOD if getattr(self, name) is not None}

    def overridden(self, changes: dict[str, Any]) -> "BuildOptions":
        """These options with `changes`. A new method, named or implied, resets its options."""
        change = BuildOptions.checked(changes)
        kept = self.given()
        if "method" in changes:
            new_method = change.chosen_method != self.chosen_method
        else:
            new_method = not change._method_options() <= _METHOD_OPTIONS[self.chosen_method]
        reset = {"method", *_OF_SOME_METHOD} if new_method else set()
        if change.preset:
            reset |= _OF_A_PLAIN_SKETCH
        elif "preset" in changes or change._method_options() & _OF_A_PLAIN_SKETCH:
            reset |= _OF_A_PRESET
        merged = BuildOptions.checked({k: v for k, v in kept.items() if k not in reset} | changes)
        if (
            not new_method
            and "method" not in changes
            and merged.chosen_method != self.chosen_method
        ):
            merged = BuildOptions.checked(merged.given() | {"method": self.chosen_method})
        merged.require_complete()
        return merged

    def or_declared(self, rule: TypeRule) -> "BuildOptions":
        """With the default types that a file declares, unless these options name their own."""
        declared = dict(zip(DefaultTypes.model_fields, rule, strict=True))
        named = {name: list(types) for name, types in declared.items() if types}
        return self if self.given(DefaultTypes) else self.model_copy(update=named)

    def require_complete(self) -> None:
        """What a reindex may leave to the stored options, but a build must have."""
        if not self.preset and self._method_options() & _OF_A_PRESET:
            raise HopmarkError(Code.INVALID_REQUEST, "The options beta and delta need a preset.")
