"""The settings under which Zhang, Yu and Goel prove a sketch's stretch (sections 3 and 4).

The proofs hold with high probability on undirected random graphs of the right model. They say
nothing of any one answer, so they never count towards `exact`.
"""

import math
from dataclasses import dataclass

import numpy as np

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.graph.csr import Graph
from hopmark.core.graph.generators.power_law import estimate_exponent
from hopmark.core.labels.build.sketch import Reach


@dataclass(frozen=True)
class Preset:
    landmarks: int
    reach: Reach
    parameters: dict[str, float]  # as they were used: given, estimated or the paper's


def resolve_preset(graph: Graph, name: str, beta: float | None, delta: float | None) -> Preset:
    n = max(graph.nodes, 2)
    degrees = np.diff(graph.outgoing.offsets)
    if graph.directed:
        degrees = (degrees + np.diff(graph.incoming.offsets)) / 2
    mean_degree, log_n = float(degrees.sum()) / n, math.log(n)

    if name == "erdos-renyi":
        if delta is not None:
            return Preset(0, Reach(1, delta * math.sqrt(n)), {"delta": delta})
        if mean_degree <= 1:
            raise _unsuited(name, f"a mean degree above 1, and this graph has {mean_degree:.2f}")
        return Preset(0, Reach(math.ceil(log_n / (2 * math.log(mean_degree))) + 1), {})

    beta = beta or estimate_exponent(degrees)
    if name == "power-law" and beta > 3:
        delta = delta or 5 * math.sqrt(mean_degree * log_n)
        return Preset(0, Reach(1, delta * math.sqrt(n)), {"beta": beta, "delta": delta})
    if not 2 < beta <= 3:
        wanted = "above 2" if name == "power-law" else "between 2 and 3"
        raise _unsuited(name, f"a degree exponent {wanted}, not {beta:.2f}. Set the option beta")

    delta = delta or 4 * mean_degree * log_n**2
    heavy = n ** ((beta - 2) / (beta - 1))  # so many edges are likely to include the heaviest node
    if name == "power-law":
        threshold = math.sqrt(n) if beta >= 2.5 else n ** (1 / ((4 - beta) * (beta - 1)))
        reach, fewest = Reach(1, delta * heavy), 0
    elif name == "plus-one":
        threshold = n ** (1 / (beta - 1))
        reach, fewest = Reach(0, delta * heavy, is_ranked=False), math.ceil(log_n)
    else:
        threshold = math.sqrt(n)
        reach, fewest = Reach(0, delta * n ** (beta / 2 - 1), is_ranked=False), 1
    landmarks = min(max(int(np.count_nonzero(degrees >= threshold)), fewest), graph.nodes)
    return Preset(landmarks, reach, {"beta": beta, "delta": delta, "degree_threshold": threshold})


def _unsuited(name: str, needs: str) -> HopmarkError:
    return HopmarkError(
        Code.INVALID_INPUT, f"The preset {name} needs {needs}, or leave the preset out."
    )
