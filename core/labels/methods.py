"""Chooses the labels that the options ask for: exact, a sketch, or the best that fits."""

import contextlib

from hopmark.core.labels.blocks import OutOfBlocksError
from hopmark.core.labels.sketch import Scheme
from hopmark.core.labels.workbench import OverBudgetError, Workbench
from hopmark.core.options import DEFAULT_MAX_STRETCH, DEFAULT_RADIUS, BuildOptions

_FIRST_LANDMARKS = 100
_STEP_DOWN = 0.75


def choose_scheme(bench: Workbench, options: BuildOptions, allowance: int) -> tuple[str, Scheme]:
    """The method used and its labels, which by a sample take at most `allowance` bytes."""
    method = options.chosen_method
    if method == "auto":
        return _best_that_fits(bench, options, allowance)
    scheme = _exact(bench) if method == "exact" else _sketch(bench, options)
    _check_size(bench, scheme, allowance)
    return method, scheme


def _check_size(bench: Workbench, scheme: Scheme, allowance: int) -> None:
    size = bench.packer.estimate_bytes(scheme)
    if size > allowance:
        raise OverBudgetError(size, "about")


def _exact(bench: Workbench) -> Scheme:
    bench.grow(bench.graph.nodes)
    return bench.sketch(bench.graph.nodes, 0)


def _sketch(bench: Workbench, options: BuildOptions) -> Scheme:
    """With the given landmarks; or else double them until the measured stretch is low enough."""
    radius = DEFAULT_RADIUS if options.radius is None else options.radius
    goal = DEFAULT_MAX_STRETCH if options.max_stretch is None else options.max_stretch
    landmarks = _FIRST_LANDMARKS if options.landmarks is None else options.landmarks
    while True:
        landmarks = min(landmarks, bench.graph.nodes)
        bench.grow(landmarks)
        sketch = bench.sketch(landmarks, radius)
        if options.landmarks is not None or landmarks == bench.graph.nodes:
            return sketch
        if bench.accuracy(sketch).error <= goal:
            return sketch
        landmarks *= 2


def _best_that_fits(bench: Workbench, options: BuildOptions, allowance: int) -> tuple[str, Scheme]:
    """Exact labels; or, where they outgrow the budget, a sketch from the work done so far."""
    with contextlib.suppress(OverBudgetError, OutOfBlocksError):
        exact = _exact(bench)
        _check_size(bench, exact, allowance)
        return "exact", exact
    radii = range(DEFAULT_RADIUS, -1, -1) if options.radius is None else [options.radius]
    fitting, smallest = [], None
    for radius in radii:
        try:
            fitting.append(_largest_sketch(bench, radius, allowance))
        except OverBudgetError as error:
            smallest = error
    if smallest and not fitting:
        raise smallest
    return "sketch", min(fitting, key=lambda sketch: bench.accuracy(sketch).error)


def _largest_sketch(bench: Workbench, radius: int, allowance: int) -> Scheme:
    landmarks, sizes = min(bench.labeler.landmarks, bench.graph.nodes - 1), []
    while True:
        bench.progress("label", 1)
        sketch = bench.sketch(landmarks, radius)
        sizes.append(bench.packer.estimate_bytes(sketch))
        if sizes[-1] <= allowance:
            return sketch
        if landmarks <= 1:
            raise OverBudgetError(min(sizes), "at least")
        landmarks = int(landmarks * _STEP_DOWN)
