import pytest

from hopmark.core.errors import HopmarkError
from hopmark.core.options import BuildOptions


@pytest.mark.parametrize(
    ("given", "method"),
    [
        ({}, "auto"),
        ({"radius": 1}, "auto"),
        ({"landmarks": 0}, "sketch"),
        ({"max_stretch": 0.1}, "sketch"),
    ],
)
def test_options_imply_their_method(given, method):
    assert BuildOptions.checked(given).chosen_method == method


def test_sizes_may_have_units():
    assert BuildOptions.checked({"memory_budget": "500MB"}).given() == {
        "memory_budget": 500_000_000
    }


def test_an_option_of_another_method_is_refused():
    with pytest.raises(HopmarkError, match="radius does not apply to the method exact"):
        BuildOptions.checked({"method": "exact", "radius": 1})


def test_resetting_an_option_keeps_the_method_that_it_implied():
    assert BuildOptions(landmarks=9).overridden({"landmarks": None}).chosen_method == "sketch"
    assert BuildOptions(preset="plus-one", beta=2.5).overridden({"radius": 1}).given() == {
        "method": "sketch",
        "radius": 1,
    }
