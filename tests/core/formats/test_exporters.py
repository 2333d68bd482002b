"""Files as other tools export them: each is read right, or refused with advice that works."""

# ruff: noqa: E501

import gzip
import io
import json
import random
import zipfile
from functools import partial

import networkx as nx
import pandas as pd
import pytest

from hopmark.core.errors import HopmarkError
from hopmark.core.formats.files import read_nodes
from hopmark.core.formats.options import NodeOptions
from tests.support.files import edges_of, encoded, held_by, read, refusal
from tests.support.processes import run_hopmark

CHAIN = [("ann", "bo"), ("bo", "cy"), ("cy", "di")]
NUMBERS = [("11", "12"), ("12", "13"), ("13", "14")]
ENDS = [
    ("source", "target"),
    ("from_user", "to_user"),
    ("home_team", "away_team"),
    ("start_station_id", "end_station_id"),
    ("employee_id", "manager_id"),
    ("node1", "node2"),
    ("buyer", "seller"),
    ("Anrufer", "Partner"),
    ("foo", "bar"),
]
EXTRAS = {
    "date": lambda row, draw: f"2024-0{draw.randint(1, 9)}-1{draw.randrange(10)}",
    "valid_from": lambda row, draw: draw.randint(1990, 2020),
    "valid_to": lambda row, draw: draw.randint(1990, 2020),
    "amount": lambda row, draw: draw.random(),
    "rating": lambda row, draw: draw.randint(1, 5),
    "kind": lambda row, draw: draw.choice(["call", "mail"]),
    "trade_id": lambda row, draw: row + 1,
    "ticket": lambda row, draw: f"T-{row}",
    "Kanal": lambda row, draw: draw.choice(["Post", "Funk", "Bote"]),
    "qux": lambda row, draw: draw.randint(0, 9),
    "zork": lambda row, draw: draw.randint(0, 500),
}


def saved(write, **options):
    file = io.BytesIO()
    write(file, **options)
    return file.getvalue()


def twice(frame):
    return pd.read_csv(io.StringIO(frame.to_csv())).to_csv()


WRITERS = [
    lambda frame, _: frame.to_csv(),
    lambda frame, _: frame.to_csv(index=False, sep="\t"),
    lambda frame, _: frame.iloc[::-1].to_csv(sep=";"),
    lambda frame, _: twice(frame),
    lambda frame, ends: frame.set_index(ends[0]).to_csv(),
    lambda frame, _: frame.to_csv(sep=" ", index_label=False, quoting=1),  # as R's write.table
    lambda frame, _: saved(frame.sample(frac=1, random_state=0).to_parquet),
    lambda frame, ends: saved(frame.set_index(list(ends)).to_parquet),
    lambda frame, _: saved(frame.to_excel),
    lambda frame, _: frame.to_json(orient="records", lines=True),
    lambda frame, _: json.dumps(frame.to_dict("list")),
    *(
        partial(lambda orient, frame, _: frame.to_json(orient=orient), orient)
        for orient in ("columns", "index", "split", "table", "records")
    ),
]


def undirected(edges):
    return sorted({tuple(sorted(map(str, edge))) for edge in edges})


def random_frame(draw):
    graph, ends = nx.gnm_random_graph(25, 60, draw.randrange(10**6)), draw.choice(ENDS)
    words = [a + b for a in "bcdfg" for b in ("an", "el", "ix", "on", "us")]
    spell = draw.choice([int, lambda n: 1000 + 7 * n, "u{}".format, words.__getitem__])
    edges = [draw.sample([spell(a), spell(b)], 2) for a, b in graph.edges]
    frame = pd.DataFrame(edges, columns=ends)
    for name in draw.sample(list(EXTRAS), draw.randrange(5)):
        frame[name] = [EXTRAS[name](row, draw) for row in range(len(frame))]
    return frame[draw.sample(list(frame), frame.shape[1])], ends, undirected(edges)


def advice_on(content):
    try:
        read(content)
    except HopmarkError as error:
        return error.detail


@pytest.mark.parametrize("seed", range(2))
def test_what_pandas_writes_is_read_right_or_refused_with_advice_that_works(seed):
    draw, refused = random.Random(seed), 0
    for write in WRITERS * 8:
        frame, ends, edges = random_frame(draw)
        content, options = write(frame, ends), {}
        if advice := advice_on(content):
            refused += 1
            assert "option header" in advice or "source_column and target_column" in advice
            options = {"source_column": ends[0], "target_column": ends[1]}
            options |= {"header": True} if "option header" in advice else {}
        assert edges_of(read(content, **options)[0]) == edges, (list(frame), content[:300])
    assert refused < 0.2 * 8 * len(WRITERS)


NETWORKX = {
    "edgelist": lambda graph: saved(partial(nx.write_edgelist, graph)),
    "weighted": lambda graph: saved(partial(nx.write_weighted_edgelist, graph)),
    "gexf": lambda graph: saved(partial(nx.write_gexf, graph)),
    "graphml": lambda graph: saved(partial(nx.write_graphml_xml, graph), encoding="iso-8859-2"),
    "node-link": lambda graph: json.dumps(nx.node_link_data(graph)),
    "adjacency": lambda graph: json.dumps(nx.adjacency_data(graph)),
    "cytoscape": lambda graph: json.dumps(nx.cytoscape_data(graph)),
    "dicts": lambda graph: json.dumps(nx.to_dict_of_dicts(graph)),
    "triples": lambda graph: json.dumps(list(graph.edges(data=True))),
    "frame": lambda graph: nx.to_pandas_edgelist(graph).to_csv(),
}
NOT_READ = {
    "adjacency list": lambda graph: saved(partial(nx.write_adjlist, graph)),
    "an adjacency list": lambda graph: saved(partial(nx.write_multiline_adjlist, graph)),
    "adjacency": lambda graph: "\n".join(nx.generate_adjlist(graph)),
    "matrix": lambda graph: nx.to_pandas_adjacency(graph).to_csv(),
    "adjacency matrix": lambda graph: nx.to_pandas_adjacency(graph).to_json(),
    "matrix, or": lambda graph: nx.to_pandas_adjacency(graph).to_csv(index=False, header=False),
}


@pytest.mark.parametrize("spell", [int, "Łódź{}".format], ids=["numbers", "words"])
@pytest.mark.parametrize("seed", range(3))
def test_what_networkx_writes(seed, spell):
    graph = nx.relabel_nodes(nx.gnm_random_graph(12, 25, seed), spell)
    nx.set_edge_attributes(graph, {edge: 0.5 + n for n, edge in enumerate(graph.edges)}, "weight")
    wanted = sorted((*sorted([str(a), str(b)]), w) for a, b, w in graph.edges(data="weight"))
    for name, write in NETWORKX.items():
        assert edges_of(read(write(graph), weighted=True)[0]) == wanted, name
    for cause, write in NOT_READ.items():
        assert cause in refusal(write(graph))


def parts(*contents):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as files:
        for name in ("_SUCCESS", "._SUCCESS.crc"):
            files.writestr(zipfile.ZipInfo(f"out/{name}"), "")
        for number, content in enumerate(contents):
            files.writestr(zipfile.ZipInfo(f"out/part-0000{number}-c000"), content)
    return archive.getvalue()


def parquet(rows):
    return saved(pd.DataFrame(rows, columns=["src", "dst"]).to_parquet)


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        ("who,whom,held_from,held_to\nann,bo,2020-01-01,2021-01-01\nbo,cy,2020-02-01,2022-01-01\ncy,di,2021-01-01,2022-01-01\n", CHAIN),
        ("day,host,guest\n3/1/2020,ann,bo\n4/1/2020,bo,cy\n5/1/2020,cy,di\n", CHAIN),
        ("pupil,link,tutor,grade\nann,has,bo,1\nbo,has,cy,2\ncy,had,di,1\n", CHAIN),
        ("to_name,to_id,from_id,from_name\nb,12,11,a\nc,13,12,b\nd,14,13,c\n", NUMBERS),
        ("user,film,rating\n1,7,5\n2,7,1\n", [("1", "7"), ("2", "7")]),
        ("actor,movie,character_played\nann,Up,Pilot\nbo,It,Clown\n", [("ann", "Up"), ("bo", "It")]),
        ("paper,ref,year\n1.01,1.02,1999\n1.02,1.03,2000\n", [("1.01", "1.02"), ("1.02", "1.03")]),
        ('"V1" "V2"\n"1" 11 12\n"2" 12 13\n"7" 13 14\n', NUMBERS),
        ("from to\n1 ann bo\n2 bo cy\n3 cy di\n", CHAIN),
        ("_c0,_c1\nann,bo\nbo,cy\ncy,di\n", CHAIN),
        ("0,1,2\nann,bo,5\nbo,cy,5\ncy,di,5\n", CHAIN),
        ("V1,V2\nV2,V3\n", [("V1", "V2"), ("V2", "V3")]),
        ("0,1\n1,2\n", [("0", "1"), ("1", "2")]),
        ("#Pair no\tProtein A\tProtein B\n7\t11\t12\n8\t12\t13\n9\t13\t14\n", NUMBERS),
        (" who | whom\n-----+-----\n ann | bo\n bo  | cy\n cy  | di\n(3 rows)\n\n", CHAIN),
        ("+---+---+\n|ann| bo|\n| bo| cy|\n| cy| di|\n+---+---+\n3 rows in set (0.01 sec)\n", CHAIN),
        ("┌───────┬───────┐\n│   p   │   q   │\n│ int32 │ int32 │\n├───────┼───────┤\n│ 11 │ 12 │\n│ 12 │ 13 │\n│ 13 │ 14 │\n└───────┴───────┘\n", NUMBERS),
        ("p       q\n------- -----\nAnn Lee Bo Li\n\n(1 row affected)\n", [("Ann Lee", "Bo Li")]),
        ('"3\\" nail","a\\\\b"\n', [('3" nail', "a\\b")]),
        ('"C:\\a\\","C:\\b\\"\n', [("C:\\a\\", "C:\\b\\")]),
        ("11\t12\n12\t13\n13\t14\n14\t\\N\n", NUMBERS),
        (parts("p,q\nann,bo\n", "", "p,q\nbo,cy\ncy,di"), CHAIN),
        (parts(gzip.compress(b"ann,bo"), gzip.compress(b"bo,cy\ncy,di\n")), CHAIN),
        (parts(parquet(CHAIN[:1]), parquet(CHAIN[1:])), CHAIN),
        ('[{"data": {"id": "a"}}, {"data": {"source": "a", "target": "b"}}]', [("a", "b")]),
        ('{"nodes": [{"id": 5}, {"id": 1}], "links": [{"source": 0, "target": 1}]}', [("5", "1")]),
        ('{"nodes": [{"v": "a"}, {"v": "b"}], "edges": [{"v": "a", "w": "b"}]}', [("a", "b")]),
        ("*Vector v\n*Vertices 2\n0.5\n1\n*Network n\n*Vertices 2\n*Arcs\n1: 2 1\n", [("2", "1")]),
        ("*Vertices 2\n*Matrix :1\n0 1\n0 0\n*Matrix :2\n0 0\n1 0\n", [("1", "2"), ("2", "1")]),
    ],
    ids=lambda value: "bytes" if isinstance(value, bytes) else repr(value)[:40],
)  # fmt: skip
def test_exports(content, edges):
    assert edges_of(read(content, directed=True)[0]) == edges


ISLAND = "wer,wen\n" + "".join(f"{a},hub\n" for a in "abcdefgh")


@pytest.mark.parametrize(
    ("text", "advice", "options", "edges"),
    [
        ("p,q,r\n1,11,12\n1,12,13\n2,13,14\n", "2 q ('11')", {"source_column": "q", "target_column": 3}, NUMBERS),
        ("2020-01-01,ann,bo\n2020-01-02,bo,cy\n2020-01-03,cy,di\n", "3 ('bo')", {"source_column": 2, "target_column": 3}, CHAIN),
        ("11 pp 12\n12 pp 13\n13 pd 14\n", "relation", {"source_column": 1, "target_column": 3}, NUMBERS),
        ("from to\n1 5 7\n2 6 8\n", "counting from 1 in that row", {"source_column": 2, "target_column": 3}, [("5", "7"), ("6", "8")]),
        (ISLAND, "header to true", {"header": True}, [(a, "hub") for a in "abcdefgh"]),
        ("p,q\n11,12\n12,13\n13,14\n14,NULL\n", "missing to NULL", {"missing": "NULL"}, NUMBERS),
        ("p,q\n11,12\n12,NA\n", "or to none", {"missing": "none"}, [("11", "12"), ("12", "NA")]),
        ("p,q\n11,12.0\n12,13.0\n13,14.0\n14,\n", "missing to empty", {"missing": "empty"}, NUMBERS),
        ('{"p": ["ann", "bo", "cy"], "q": ["bo", "cy", "di"]}', "header to true", {"header": True}, CHAIN),
        ('{"p": ["x", "y"], "q": ["y", "z"]}', "false for neighbours", {"header": False}, [("p", "x"), ("p", "y"), ("q", "y"), ("q", "z")]),
        ("# 1\n2 3\n# 2\n3 4\n", "format to table", {"format": "table"}, [("2", "3"), ("3", "4")]),
        ('{"edges": [{"p": "a", "q": "b"}]}', "source_column", {"source_column": "p", "target_column": "q"}, [("a", "b")]),
        ("r,p,q\na,1,0\nb,0,2\n", "source_column", {"source_column": "p", "target_column": "q"}, [("0", "2"), ("1", "0")]),
    ],
    ids=lambda value: repr(value)[:30],
)  # fmt: skip
def test_advice_gives_the_right_graph(text, advice, options, edges):
    assert advice in refusal(text)
    assert edges_of(read(text, directed=True, **options)[0]) == edges


@pytest.mark.parametrize(
    ("text", "options", "named"),
    [
        ("from to\n1 5 7\n2 6 8\n", {"source_column": "from", "target_column": "to"}, "row names"),
        ("# a\nb 1\nc 2\n# b\nc 4\n", {}, "LGL"),
        ("1 a\n2 b\n#\n1 2\n", {}, "TGF"),
        ("dl n=3 format=edgelist1\ndata:\n1 2\n", {}, "UCINET"),
        ("nodedef>name VARCHAR\na\n", {}, "GDF"),
        ("shop,p1,p2,p3\ns1,4,2,9\ns2,1,7,3\n", {}, "matrix"),
        (
            "+---+---+\n|src|dst|\n+---+---+\n|1|2|\n+---+---+\nonly showing top 1 row\n",
            {},
            "left out",
        ),
        ("(0, 1) (0, 2) {}\n(0, 2) (1, 2) {}\n", {}, "quotes"),
        ("Lee\\, Ann,Li\\, Bo\nLi\\, Bo,Fox\\, Cy\n", {}, "quotes"),
        ("p,q,r\n0,1,0\n1,0,1\n0,1,0\n", {}, "matrix"),
        ("p cnf 2 1\n1 2 0\n", {}, "clauses"),
        ('{"graphs": [{"edges": []}, {"edges": []}]}', {}, "2 graphs"),
        ('{"edges": [{"source": 1, "target": 2, "km": 5}]}', {"weighted": True}, "they have 'km'"),
    ],
)
def test_what_is_not_read_is_named(text, options, named):
    assert named in refusal(text, **options)


EDGE = '{"source": "b", "target": "a"}'


@pytest.mark.parametrize(
    ("text", "directed"),
    [
        ('{"graph": {"edges": [EDGE]}}', True),
        ('{"graphs": [{"edges": [EDGE]}]}', True),
        ('{"graph": {"directed": false, "edges": [EDGE]}}', False),
        ('{"graph": {"edges": [{"source": "b", "target": "a", "directed": false}]}}', False),
        ('{"graph": {"name": "NetworkX"}, "edges": [EDGE]}', False),
        ('{"options": {"type": "mixed"}, "edges": [EDGE]}', True),
        ('{"nodes": [{"key": "a"}, {"key": "b"}], "edges": [EDGE]}', True),
        ('{"options": {"type": "undirected"}, "nodes": [{"key": "a"}], "edges": [EDGE]}', False),
    ],
)
def test_each_json_format_has_its_own_default_direction(text, directed):
    assert read(text.replace("EDGE", EDGE))[0].directed == directed


GEXF = '<gexf><graph><attributes class="edge"><attribute id="0" title="length"/></attributes><edges>{}</edges></graph></gexf>'
LENGTH = '<edge source="a" target="b"><attvalues><attvalue for="0" value="7"/></attvalues></edge>'


@pytest.mark.parametrize(
    ("text", "weights", "notice"),
    [
        ("from,to,year\na,b,1999\n", [1999], "'year' was taken"),
        (GEXF.format(LENGTH), [7], "attribute 'length'"),
        (GEXF.format('<edge source="a" target="b"/>'), [1], "Every weight is 1"),
        ("p min 2 1\na 1 2 0 9 4\n", [4], "costs"),
        ('*Vertices 2\n1 "20"\n2 "10"\n*Edges\n1 2 3\n', [3], "labelled 20 has the id '1'"),
        ("child,parent,cost\n1,\\N,\\N\n2,1,5\n", [5], "only one end"),
    ],
)
def test_what_may_surprise_gets_a_notice(text, weights, notice):
    graph, report = read(text, weighted=True)
    assert [edge[2] for edge in edges_of(graph)] == weights
    assert notice in " ".join(report.notices)


PEOPLE = pd.DataFrame({"name": ["Ann", "Bo"], "tags": ["go", "tea"]}, index=["n1", "n2"])


@pytest.mark.parametrize(
    "content",
    [
        PEOPLE.to_csv(),
        saved(PEOPLE.to_parquet),
        *(PEOPLE.to_json(orient=orient) for orient in ("columns", "index", "split")),
        PEOPLE.reset_index(names="code").assign(country_id=7).to_csv(),
        PEOPLE.reset_index(names="person_id").iloc[:, ::-1].to_csv(),
        '"id" "name" "tags"\n"1" "n1" "Ann" "c(\\"go\\")"\n"2" "n2" "Bo" "tea"\n',
        '{"nodes": [{"key": "n1", "attributes": {"label": "Ann", "tags": ["go"]}},'
        '{"key": "n2", "attributes": {"label": "Bo", "tags": ["tea"]}}]}',
    ],
    ids=lambda value: repr(value)[:40],
)
def test_node_tables(content):
    table, _ = read_nodes(encoded(content), "", NodeOptions())
    assert held_by(table) == {"n1": ("Ann", ["go"]), "n2": ("Bo", ["tea"])}


@pytest.mark.parametrize(
    "text", [",name\n17,Ann\n4,Bo\n", "port,name,land_id\nOSL,Oslo,1\nFCO,Rome,2\n"]
)
def test_an_unclear_id_is_asked_for(text):
    with pytest.raises(HopmarkError, match="id_column") as failure:
        read_nodes(encoded(text), "", NodeOptions())
    table, _ = read_nodes(encoded(text), "", NodeOptions(id_column=1))
    assert failure.value.columns[0]["sample"] == table.ids[0].as_py()


def test_a_folder_of_parts_on_the_command_line(tmp_path):
    for name, text in {
        "_SUCCESS": "",
        "part-00000.csv": "1,2\n",
        "part-00001.csv": "2,3\n",
    }.items():
        (tmp_path / name).write_text(text)
    assert run_hopmark("inspect", tmp_path, "--edges").stdout == "1\t2\n2\t3\n"
