"""The public Python surface of the Hopmark that is installed: each member, with its parameters."""

import inspect
import json

import hopmark


def _parameters(member):
    """The kind and the default of each, by its name."""
    if not inspect.isroutine(member) or inspect.ismethoddescriptor(member):
        return {}
    return {
        name: [own.kind.name, None if own.default is own.empty else repr(own.default)]
        for name, own in inspect.signature(member).parameters.items()
    }


def surface():
    found = {
        f"{name}.{member}": _parameters(getattr(getattr(hopmark, name), member))
        for name in hopmark.__all__
        for member in dir(getattr(hopmark, name))
        if not member.startswith("_") or member == "__init__"
    }
    del found["Index.__init__"]  # only its named constructors are public
    return found


def surface_text():
    lines = [f" {json.dumps(name)}: {json.dumps(own)}" for name, own in surface().items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"
