"""What compiled code stands on."""

import sys
from types import ModuleType

import numpy as np
import pytest

from hopmark.core.kernels import jit


@pytest.mark.parametrize(
    "line",
    [
        "from hopmark.trial.callee import step",
        "from hopmark.trial import callee",
        "from hopmark.trial import (\n    other,\n    callee as renamed,\n)",
        "import hopmark.trial.callee",
    ],
)
def test_an_edit_to_a_callee_gives_its_caller_a_new_cache(tmp_path, monkeypatch, line):
    def digest(callee):
        for name, source in {"": "", ".callee": callee, ".caller": line}.items():
            module = ModuleType(f"hopmark.trial{name}")
            module.__file__ = tmp_path / f"trial{name}.py"
            module.__file__.write_text(source)
            monkeypatch.setitem(sys.modules, module.__name__, module)
        jit._digest.cache_clear()
        return jit._digest("hopmark.trial.caller")

    assert digest("step = 1") == digest("step = 1") != digest("step = 2")


def test_an_entry_kernel_that_meets_other_types_fails_under_test():
    @jit.entry_kernel
    def first(values):
        return values[0]

    assert [first(np.array([n])) for n in (1, 2)] == [1, 2]
    with pytest.raises(TypeError, match="several types"):
        first(np.array([1.5]))
