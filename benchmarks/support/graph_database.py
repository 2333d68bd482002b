"""The same questions in Ladybug, an embedded graph database, called in process."""

import time
from pathlib import Path

import ladybug
import numpy as np

DISTANCE = (
    "MATCH (a:Node {id: $source})-[e:Edge* SHORTEST 1..30]-(b:Node {id: $target}) RETURN length(e)"
)
SEARCH = """
    MATCH (a:Node {id: $source})-[e:Edge* SHORTEST 1..30]-(b:Node)
    WITH b, length(e) AS hops
    MATCH (b)-[:Holds]->(:Keyword {name: $keyword})
    RETURN hops, b.id AS id ORDER BY hops, id LIMIT 10
"""


class GraphDatabase:
    def __init__(self, reference, holders, folder):
        self._connection = ladybug.Connection(
            ladybug.Database(str(Path(folder, "graph")), buffer_pool_size=4 << 30)
        )
        ids = np.array(reference.ids)
        tables = [
            ("NODE", "Node", "id STRING PRIMARY KEY", ids),
            ("NODE", "Keyword", "name STRING PRIMARY KEY", list(holders)),
            ("REL", "Edge", "FROM Node TO Node", map(",".join, ids[reference.distinct_edges()])),
            (
                "REL",
                "Holds",
                "FROM Node TO Keyword",
                (f"{id},{k}" for k in holders for id in holders[k]),
            ),
        ]
        for kind, name, columns, rows in tables:
            file = Path(folder, f"{name}.csv")
            file.write_text("\n".join(rows))
            self._connection.execute(f"CREATE {kind} TABLE {name}({columns})")
            self._connection.execute(f"COPY {name} FROM '{file}' (header=false)")

    def ask(self, query, **parameters):
        """The milliseconds that a query took, and its rows."""
        started = time.perf_counter()
        rows = self._connection.execute(query, parameters).get_all()
        return 1000 * (time.perf_counter() - started), [tuple(row) for row in rows]
