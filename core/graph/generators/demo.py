"""A synthetic social network for trying Hopmark. Nobody in it exists.

People stand on a ring, and most friendships are between those who stand close, so the network has
communities and distances of several hops. A few well-connected people have friends all over it.
"""

import numpy as np

PEOPLE = 20_000

_SEED = 2019
_SYLLABLES = (
    "ba be da do el fa fi ga ha il jo ka ki la le lo ma mi na ne no or pa ra ri sa se ta to vi ya"
)
_INTERESTS = (
    "chess, hiking, cooking, football, jazz, photography, cycling, gardening, board games, cinema, "
    "running, poetry, climbing, baking, astronomy, sailing, pottery, birdwatching, fencing, "
    "calligraphy, beekeeping, origami, caving, falconry"
)
_NEIGHBOURHOOD = 40
_LOCAL_FRIENDS = 3
_DISTANT_FRIENDS_PER_PERSON = 0.5


def demo_edges() -> bytes:
    """The friendships, as an edge list. People are numbered from 1."""
    random = np.random.default_rng(_SEED)
    people = np.arange(PEOPLE)
    near = np.repeat(people, _LOCAL_FRIENDS)
    steps = random.geometric(1 / _NEIGHBOURHOOD, len(near))
    fame = random.pareto(1.5, PEOPLE) + 0.1
    far = random.choice(PEOPLE, (2, int(PEOPLE * _DISTANT_FRIENDS_PER_PERSON)), p=fame / fame.sum())
    sources = np.concatenate([near, far[0]]) + 1
    targets = np.concatenate([(near + steps) % PEOPLE, far[1]]) + 1
    pairs = sorted(
        {(min(a, b), max(a, b)) for a, b in zip(sources, targets, strict=True) if a != b}
    )
    rows = "".join(f"{a} {b}\n" for a, b in pairs)
    return f"# Undirected graph: a synthetic social network\n{rows}".encode()


def demo_people() -> bytes:
    """A node table. Names are random syllables; some interests are common and some rare."""
    random = np.random.default_rng(_SEED + 1)
    interests = np.array(_INTERESTS.split(", "))
    shares = 0.12 * 0.8 ** np.arange(len(interests))
    holds = random.random((PEOPLE, len(interests))) < shares
    syllables = random.choice(_SYLLABLES.split(), (PEOPLE, 5)).tolist()
    rows = (
        f"{person + 1}\t{(a + b).title()} {(c + d + e).title()}\t{';'.join(interests[holds[person]])}\n"
        for person, (a, b, c, d, e) in enumerate(syllables)
    )
    return f"id\tname\tinterests\n{''.join(rows)}".encode()
