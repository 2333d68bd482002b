"""Writes a NetworkX graph in each format, by another library where there is one."""

import io
import json

import networkx as nx
import openpyxl
import pyarrow as pa
import pyarrow.parquet
import scipy.io


def written(write, *arguments, **options):
    file = io.BytesIO()
    write(*arguments, file, **options)
    return file.getvalue()


def rows_of(graph):
    return [{"target": b, "weight": w, "source": a} for a, b, w in graph.edges(data="weight")]


def as_xlsx(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets:
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return written(book.save)


def as_dimacs(graph):
    edges = nx.convert_node_labels_to_integers(graph, 1).edges(data="weight")
    kind, letter = ("sp", "a") if graph.is_directed() else ("edge", "e")
    return f"c a note\np {kind} {len(graph)} {len(edges)}\n" + "".join(
        f"{letter} {a} {b} {w}\n" for a, b, w in edges
    )


def as_metis(graph):
    graph = nx.convert_node_labels_to_integers(graph, 1)
    lists = (" ".join(f"{b} {data['weight']}" for b, data in graph[a].items()) for a in graph)
    return f"% a note\n{len(graph)} {graph.size()} 011 2\n" + "".join(
        f"7 8 {row}\n" for row in lists
    )


def as_mtx(graph):
    symmetry = "general" if graph.is_directed() else "symmetric"
    file = io.BytesIO()
    scipy.io.mmwrite(file, nx.to_scipy_sparse_array(graph, format="coo"), symmetry=symmetry)
    return file.getvalue()


def as_pajek(graph):
    plain = graph.__class__()
    plain.add_nodes_from(range(len(graph)))
    plain.add_edges_from(nx.convert_node_labels_to_integers(graph).edges(data=True))
    return written(nx.write_pajek, plain)


def as_parquet(rows):
    return written(pyarrow.parquet.write_table, pa.Table.from_pylist(rows))


# How each format is written, and the number of its first node if it keeps no ids.
GRAPH_FORMATS = {
    "graphml": (lambda graph: written(nx.write_graphml_xml, graph), None),
    "gexf": (lambda graph: written(nx.write_gexf, graph), None),
    "json": (lambda graph: json.dumps(nx.node_link_data(graph, edges="links")), None),
    "gml": (lambda graph: written(nx.write_gml, graph), 0),
    "pajek": (as_pajek, 1),
    "mtx": (as_mtx, 1),
    "dimacs": (as_dimacs, 1),
    "metis": (as_metis, 1),
}
TABLE_FORMATS = {
    "parquet": as_parquet,
    "jsonl": lambda rows: "\n".join(map(json.dumps, rows)),
    "json": lambda rows: json.dumps(rows, indent=1),
    "xlsx": lambda rows: as_xlsx(
        ("Sheet", [["A title"], [], list(rows[0]), *(list(r.values()) for r in rows)])
    ),
}
