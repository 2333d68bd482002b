"""Chooses the labels that the options ask for: exact, a sketch, a baseline, or the best that fits."""

import contextlib
import math

from hopmark.core.labels.baselines.das_sarma import DasSarma
from hopmark.core.labels.baselines.thorup_zwick import ThorupZwick
from hopmark.core.labels.build.blocks import OutOfBlocksError
from hopmark.core.labels.build.presets import resolve_preset
from hopmark.core.labels.build.scheme import Scheme
from hopmark.core.labels.build.sketch import Reach
from hopmark.core.labels.build.workbench import OverBudgetError, Workbench
from hopmark.core.options import (
    DEFAULT_MAX_STRETCH,
    DEFAULT_RADIUS,
    DEFAULT_REPETITIONS,
    BuildOptions,
)

_FIRST_LANDMARKS = 100
_STEP_DOWN = 0.75
_REFINEMENTS = 2


def choose_scheme(bench: Workbench, options: BuildOptions, allowance: int) -> tuple[str, Scheme]:
    """The method used and its labels, which by a sample take at most `allowance` bytes."""
    method = options.chosen_method
    if method == "auto":
        return _best_that_fits(bench, options, allowance)
    scheme = _METHODS["preset" if options.preset else method](bench, options)
    _check_size(bench, scheme, allowance)
    return method, scheme


def _check_size(bench: Workbench, scheme: Scheme, allowance: int) -> None:
    size = bench.packer.estimate_bytes(scheme, allowance)
    if size > allowance:
        raise OverBudgetError(size, "about")


def _exact(bench: Workbench, options: BuildOptions) -> Scheme:
    bench.grow(bench.graph.nodes)
    return bench.sketch(bench.graph.nodes, Reach())


def _sketch(bench: Workbench, options: BuildOptions) -> Scheme:
    """With the given landmarks; or else double them until the measured stretch is low enough."""
    radius = DEFAULT_RADIUS if options.radius is None else options.radius
    goal = DEFAULT_MAX_STRETCH if options.max_stretch is None else options.max_stretch
    landmarks = _FIRST_LANDMARKS if options.landmarks is None else options.landmarks
    while True:
        landmarks = min(landmarks, bench.graph.nodes)
        bench.grow(landmarks)
        sketch = bench.sketch(landmarks, Reach(radius))
        if options.landmarks is not None or landmarks == bench.graph.nodes:
            return sketch
        if bench.accuracy(sketch).error <= goal:
            return sketch
        landmarks *= 2


def _preset(bench: Workbench, options: BuildOptions) -> Scheme:
    preset = resolve_preset(bench.graph, options.preset or "", options.beta, options.delta)
    bench.parameters |= {
        name: value for name, value in preset.parameters.items() if value < math.inf
    }
    bench.grow(preset.landmarks)
    return bench.sketch(preset.landmarks, preset.reach)


def _thorup_zwick(bench: Workbench, options: BuildOptions) -> Scheme:
    nodes = bench.graph.nodes
    landmarks = min(
        math.ceil(nodes**0.5) if options.landmarks is None else options.landmarks, nodes
    )
    if 16 * landmarks**2 > bench.memory:
        raise MemoryError
    bench.grow(landmarks)
    return ThorupZwick(bench.ranked, bench.labeler.blocks, landmarks)


def _das_sarma(bench: Workbench, options: BuildOptions) -> Scheme:
    repetitions = bench.parameters["repetitions"] = options.repetitions or DEFAULT_REPETITIONS
    if DasSarma.memory(bench.ranked, repetitions) > bench.memory:
        raise MemoryError
    return DasSarma(
        bench.ranked,
        repetitions,
        bench.seed,
        bench.threads,
        lambda done: bench.progress("label", done),
    )


_METHODS = {
    "exact": _exact,
    "sketch": _sketch,
    "preset": _preset,
    "thorup-zwick": _thorup_zwick,
    "das-sarma": _das_sarma,
}


def _best_that_fits(bench: Workbench, options: BuildOptions, allowance: int) -> tuple[str, Scheme]:
    """Exact labels; or, where they outgrow the budget, a sketch from the work done so far."""
    with contextlib.suppress(OverBudgetError, OutOfBlocksError):
        exact = _exact(bench, options)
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
    """Steps down from n landmarks to the first count that fits, and then refines that step.

    How many were grown before the budget ran out depends on the threads, so it must not choose the
    counts that are tried. It only rules out the larger ones, which cannot fit.
    """
    sizes = []

    def fitting(landmarks: int) -> Scheme | None:
        if landmarks > bench.labeler.landmarks:
            return None
        bench.progress("label", 1)
        sketch = bench.sketch(landmarks, Reach(radius))
        sizes.append(bench.packer.estimate_bytes(sketch, allowance))
        return sketch if sizes[-1] <= allowance else None

    too_many, landmarks = bench.graph.nodes, max(bench.graph.nodes - 1, 0)
    while (best := fitting(landmarks)) is None:
        if landmarks <= min(1, bench.labeler.landmarks):
            raise OverBudgetError(min(sizes), "at least")
        too_many, landmarks = landmarks, int(landmarks * _STEP_DOWN)
    for _ in range(_REFINEMENTS):
        middle = (best.landmarks + too_many) // 2
        if larger := fitting(middle):
            best = larger
        else:
            too_many = middle
    return best
