"""Chooses the labels that the options ask for: exact, a sketch, a baseline, or the best that fits."""

import contextlib
import itertools
import math

from hopmark.core.labels.baselines.das_sarma import DasSarma
from hopmark.core.labels.baselines.thorup_zwick import ThorupZwick
from hopmark.core.labels.build.blocks import Blocks, OutOfBlocksError
from hopmark.core.labels.build.presets import resolve_preset
from hopmark.core.labels.build.scheme import Scheme
from hopmark.core.labels.build.size_estimate import may_be_exact
from hopmark.core.labels.build.sketch import Reach, Sketch
from hopmark.core.labels.build.workbench import OverBudgetError, Workbench
from hopmark.core.options import (
    DEFAULT_MAX_STRETCH,
    DEFAULT_RADIUS,
    DEFAULT_REPETITIONS,
    BuildOptions,
)

_FIRST_LANDMARKS = 100
# A sketch that bounds searches needs few landmarks. It gets more only on a graph where they are cheap.
_BOUNDING_LANDMARKS, _MOST_IN_SHARES = 256, 4096
_CHEAP_ARCS = {False: 1 << 35, True: 1 << 29}  # arcs times landmarks, in hops and by weight
_FEWEST_WITH_BALLS = 16
_LARGE = 1 << 20  # nodes, from which a block for each label weighs more than the speed that it buys


def choose_scheme(bench: Workbench, options: BuildOptions, allowance: int) -> tuple[str, Scheme]:
    """The method used and its labels, which by a sample take at most `allowance` bytes."""
    method = options.chosen_method
    if method == "auto":
        return _best_that_fits(bench, options, allowance)
    scheme = _METHODS["preset" if options.preset else method](bench, options)
    return method, _checked(bench, scheme, allowance)


def _checked(bench: Workbench, scheme: Scheme, allowance: int) -> Scheme:
    size = bench.packer.estimate_bytes(scheme, allowance)
    if size > allowance:
        raise OverBudgetError(size, "about")
    return scheme


def _exact(bench: Workbench, options: BuildOptions) -> Scheme:
    bench.grow(bench.graph.nodes)
    return bench.sketch(bench.graph.nodes, Reach())


def _sketch(bench: Workbench, options: BuildOptions) -> Scheme:
    """With the given landmarks; or else double them until the measured stretch is low enough."""
    radius = DEFAULT_RADIUS if options.radius is None else options.radius
    goal = DEFAULT_MAX_STRETCH if options.max_stretch is None else options.max_stretch
    landmarks = _FIRST_LANDMARKS if options.landmarks is None else options.landmarks
    is_few_sweeps = not bench.graph.weighted and (options.landmarks or math.inf) <= _MOST_IN_SHARES
    bench.is_in_shares = bench.machines is not None or (
        is_few_sweeps and bench.graph.nodes > _LARGE
    )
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
    bench.is_in_shares = bench.machines is not None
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
    assert isinstance(bench.pruned, Blocks)
    return ThorupZwick(bench.ranked, bench.pruned, landmarks)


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
    """Exact labels; or, where they outgrow the budget, a sketch by which searches prove the answers."""
    if not bench.is_in_shares and may_be_exact(bench.ranked, allowance, bench.seed, bench.threads):
        with contextlib.suppress(OverBudgetError, OutOfBlocksError):
            return "exact", _checked(bench, _exact(bench, options), allowance)
    bench.release()
    bench.is_in_shares = True
    return "sketch", _bounding_sketch(bench, options, allowance)


def _bounding_sketch(bench: Workbench, options: BuildOptions, allowance: int) -> Scheme:
    """Where they are cheap, more landmarks and a wider ball serve processes that cannot search."""
    arcs, nodes = sum(len(side.targets) for side in bench.ranked.sides), bench.graph.nodes
    most = min(_CHEAP_ARCS[bench.graph.weighted] // max(arcs, 1), _MOST_IN_SHARES, nodes - 1)
    first, sizes = max(min(_BOUNDING_LANDMARKS, nodes - 1), 0), []

    def fitting(landmarks: int, radius: int) -> Sketch | None:
        try:
            bench.grow(landmarks)
        except OverBudgetError as error:
            sizes.append(error.size)
            return None
        sketch = bench.sketch(landmarks, Reach(radius))
        sizes.append(bench.packer.estimate_bytes(sketch, allowance))
        return sketch if sizes[-1] <= allowance else None

    counts = [count for halvings in range(9) if (count := first >> halvings)] or [0]
    trials = [(first, DEFAULT_RADIUS)] if most >= min(2 * first, nodes - 1) else []
    trials += [(count, 1) for count in counts if count >= min(_FEWEST_WITH_BALLS, first)]
    trials += [(count, 0) for count in counts]
    if options.radius is not None:
        trials = [(count, options.radius) for count in counts]
    best = next(filter(None, itertools.starmap(fitting, trials)), None)
    if best is None:
        raise OverBudgetError(min(sizes), "at least")
    while 0 < 2 * best.landmarks <= most and bench.accuracy(best).error > DEFAULT_MAX_STRETCH:
        if (larger := fitting(2 * best.landmarks, best.reach.radius)) is None:
            break
        best = larger
    return best
