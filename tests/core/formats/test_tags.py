"""Edge types, times and prefixes in files."""

import io
import json
from datetime import UTC, datetime, timedelta, timezone

import networkx as nx
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hopmark.core.formats.files import read_keywords, read_nodes
from hopmark.core.formats.options import KeywordOptions, NodeOptions
from tests.support.files import edges_of, held_by, read, refusal

EDGES = [("a", "b", "knows"), ("a", "b", "likes"), ("b", "c", "knows"), ("c", "d", "knows")]
NOON = "2024-06-13T12:00:00Z"


def table(header, row):
    return header + "".join(row.format(*edge) + "\n" for edge in EDGES)


def written(write, name="relation"):
    graph, file = nx.MultiDiGraph(), io.BytesIO()
    graph.add_edges_from((a, b, {name: type}) for a, b, type in EDGES)
    write(graph, file)
    return file.getvalue()


def node_link(graph, file):
    file.write(json.dumps(nx.node_link_data(graph, edges="links")).encode())


TYPED = {
    "a column": table("source,target,type\n", "{},{},{}"),
    "the first column": table("relation,from,to\n", "{2},{0},{1}"),
    "Neo4j": table(":START_ID,note,:END_ID,:TYPE\n", "{},hi,{},{}"),
    "Gephi": table("Source,Target,Type,Label,Kind\n", "{},{},Directed,,{}"),
    "Gephi's label": table("Source,Target,Type,Label\n", "{},{},Directed,{}"),
    "named triples": table("subject,predicate,object\n", "{0},{2},{1}"),
    "head and tail": table("head\trelation\ttail\n", "{0}\t{2}\t{1}"),
    "no header": table("", "{} {} {}"),
    "NetworkX's attributes": written(nx.write_edgelist),
    "GraphML": written(nx.write_graphml),
    "TinkerPop": written(nx.write_graphml, "labelE"),
    "GEXF": written(nx.write_gexf, "label"),
    "node-link": written(node_link, "type"),
    "keys": json.dumps({"links": [{"source": a, "target": b, "key": t} for a, b, t in EDGES]}),
    "JSON lines": table("", '{{"from": "{}", "to": "{}", "relationship": "{}"}}'),
    "GML": table("graph [\n", 'edge [ source "{}" target "{}" label "{}" ]') + "]",
}


@pytest.mark.parametrize("name", TYPED)
def test_types_are_found_and_their_loss_gets_a_notice(name):
    graph, report = read(TYPED[name], typed=True, directed=True)
    assert (edges_of(graph), report.facts["edge_types"], report.facts["edges"]) == (EDGES, 2, 4)
    for options, count in (({}, 1), ({"typed": False}, 0)):
        graph, report = read(TYPED[name], directed=True, **options)
        assert edges_of(graph) == [("a", "b"), ("b", "c"), ("c", "d")]
        assert sum("Set typed" in notice for notice in report.notices) == count


def test_bare_triples_have_their_relation_in_the_middle():
    triples = table("", "{0}\t{2}\t{1}")
    assert "option typed" in refusal(triples)
    for options in ({"typed": True}, {"type_column": 2}):
        assert edges_of(read(triples, **options)[0]) == EDGES
    meals = "ann eats rice\nbob eats soup\ncy cooks fish\ndi eats pie\n"
    assert "Column 2 was read as an end" in read(meals)[1].notices[0]
    assert edges_of(read(meals, typed=True, directed=True)[0])[0] == ("ann", "rice", "eats")


@pytest.mark.parametrize(
    "content",
    [
        "employee,company,role\nann,acme,ceo\nbo,acme,cto\ncy,init,dev\ndi,init,dev\n",
        "ann,acme,ceo\nann,init,ceo\nann,zed,dev\nann,zip,dev\n",
        "edge_id,source,target,role\n100,ann,acme,ceo\n101,bo,acme,cto\n",
        "from,to,type,:TYPE\nann,acme,x,ceo\n",
        '<gexf><graph><edges><edge source="ann" target="acme" type="ceo"/></edges></graph></gexf>',
    ],
)
def test_no_end_or_key_is_taken_for_the_type(content):
    assert edges_of(read(content, typed=True, directed=True)[0])[0] == ("ann", "acme", "ceo")


@pytest.mark.parametrize(
    "content",
    [
        "1 2 {}\n2 3 {}\n",
        "1 2 true\n2 3 true\n",
        "link_id,from_node_id,to_node_id\n7,1,2\n8,2,3\n",
        "source,target,label\na,b,0\nb,c,1\n",
        '{"edges": [{"key": "e1", "source": 1, "target": 2}, {"key": "e2", "source": 2, "target": 3}]}',
    ],
)
def test_what_is_no_type_gets_no_notice(content):
    assert read(content, weighted=False)[1].notices == []


def test_a_null_as_a_type_gets_a_notice():
    rows = "source,target,type\na,b,NULL\n"
    assert "'NULL' was kept as a type" in read(rows, typed=True)[1].notices[0]
    assert edges_of(read(rows, typed=True, missing="NULL")[0]) == [("a", "b")]


def test_pajeks_relations():
    text = '*Vertices 3\n*Arcs :1 "knows"\n1 2\n*Arcs :2 "is fond of"\n1 2\n*Arcs\n1: 2 3\n7: 3 1\n'
    found = [("1", "2", "is fond of"), ("1", "2", "knows"), ("2", "3", "knows"), ("3", "1", "7")]
    assert edges_of(read(text, typed=True)[0]) == found


def test_a_repeated_edge_has_its_lightest_weight_and_its_latest_time():
    rows = "a,b,road,5,2020-01\nb,a, road,2,2019-01-01\na,b,road,9,\na,b,,7,\nc,c,loop,1,\n"
    graph, report = read(
        "from,to,type,cost,at\n" + rows, typed=True, weighted=True, time_column="at"
    )
    assert edges_of(graph) == [("a", "b", 7, "", ""), ("a", "b", 2, "road", "2020-01-01T00:00:00Z")]
    assert (report.facts["duplicates_merged"], graph.outgoing.weights.tolist()) == (2, [2, 2])


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("a b\nb c\n", {}, "no edge types"),
        ("Source,Target,Type\na,b,Directed\n", {}, "no edge types"),
        ("source,target,type,relation\na,b,x,y\n", {}, "type_column"),
        ("source,target,mood,colour\na,b,x,y\n", {}, "type_column"),
        ("a x b\nc y d\n", {}, "type_column"),
        ("source,target,type\na,b,x\nb,c,*\n", {}, "line 3 stands for all"),
        (
            "source,target,type\na,b,x\n",
            {"source_column": "type", "type_column": 3},
            "column of ids",
        ),
        (TYPED["GraphML"], {"type_column": "sort"}, "'sort', which no edge has"),
        ("p tw 2 1\n1 2\n", {"typed": False, "time_column": "t"}, "no times"),
    ],
)
def test_what_is_unclear_is_refused(content, options, cause):
    assert cause in refusal(content, **{"typed": True} | options)


def test_the_most_types():
    def with_types(count):
        return "source,target,type\n" + "".join(f"a,b,t{n}\n" for n in range(count))

    assert read(with_types(65_535), typed=True)[1].facts["edges"] == 65_535
    assert "65,536 edge types" in refusal(with_types(65_536), typed=True)


def times_of(*cells, **options):
    rows = "".join(f'a\t{n}\t"{cell}"\n' for n, cell in enumerate(cells))
    graph, _ = read("source\ttarget\tat\n" + rows, time_column="at", directed=True, **options)
    return [edge[2] for edge in edges_of(graph)]


@pytest.mark.parametrize(
    "text",
    [
        NOON,
        "2024-06-13T14:00:00.999+02:00",
        "20240613T120000Z",
        "2024-06-13 12:00",
        "2024-06-13 07:00:00.123456-05",
        "2024-06-13 17:30:00.000 +0530",
        "2024-06-13 12:00:00 UTC",
        "2024-06-13 12:00:00.1234567 +00:00",
        "2024/06/13 12:00:00",
        "6/13/2024 12:00:00 PM",
        "6/13/24 12:00",
        "13.06.2024 12:00",
        "13-JUN-24 12:00:00",
        "June 13, 2024 12:00 PM",
        "Thu, 13 Jun 2024 12:00:00 GMT",
        "13-JUN-24 12.00.00.000000 PM",
        "Jun 13 2024 12:00:00:000PM",
        "2024-06-13T14:00:00+02:00[Europe/Berlin]",
        "Thu Jun 13 12:00:00 +0000 2024",
        "2024.06.13 12:00",
        "<[2024-06-13T12:00:00Z]>",
        "1718280000.73",
        "1718280000999",
        "1.71828e+18",
    ],
)
def test_each_spelling_of_a_time(text):
    assert times_of(text, "", "NULL", "\\N") == [NOON, "", "", ""]
    assert times_of(text, "2006-10") == [NOON, "2006-10-01T00:00:00Z"]


@given(st.datetimes(datetime(2, 1, 1), datetime(9998, 1, 1)), st.integers(-720, 720))
def test_iso_times_against_pythons(moment, minutes):
    moment = moment.replace(tzinfo=timezone(timedelta(minutes=minutes)))
    wanted = moment.astimezone(UTC).replace(microsecond=0).isoformat().replace("+00:00", "Z")
    assert times_of(moment.isoformat())[0] == times_of(moment, "2006-10")[0] == wanted


@pytest.mark.parametrize(
    ("cells", "cause", "format", "last"),
    [
        (
            ["1/1/2024", "3/4/2024"],
            "line 3 may have its day or its month",
            "day-first",
            "2024-04-03",
        ),
        (["3/4/2024"], "line 2 may have its day or its month", "month-first", "2024-03-04"),
        (["1999", "2024"], "line 2 may be a date", "year", "2024-01-01"),
        (["20240613000000"], "line 2 may be a date", "yyyymmdd", "2024-06-13"),
        (["99991231", "20240613"], "line 2 may be a date", "yyyymmdd", "2024-06-13"),
        (["20240613"], "line 2 may be a date", "yyyymmdd", "2024-06-13"),
        (
            ["1718280000000", "864000000"],
            "line 3 seems to be in another",
            "milliseconds",
            "1970-01-11",
        ),
        (["13/4/2024", "4/13/2024"], "line 3 has its day and month in another", None, None),
        (["2024-01-01", "2024-02-30"], "line 3 cannot be read", None, None),
        (["2024-01-01", "", "yesterday"], "line 4 cannot be read", None, None),
        (["2024-01-01 10:00 CEST"], "line 2 cannot be read", None, None),
    ],
)
def test_a_doubtful_time_is_refused_with_its_line(cells, cause, format, last):
    rows = "".join(f"a,b,{cell}\n" for cell in cells)
    assert cause in refusal("source,target,at\n" + rows, time_column="at")
    if format:
        assert times_of(*cells, time_format=format)[-1] == f"{last}T00:00:00Z"


def test_times_in_other_formats():
    moment, book = datetime(2024, 6, 13, 12), openpyxl.Workbook()
    workbook, parquet = io.BytesIO(), io.BytesIO()
    for row in (["source", "target", "start"], ["a", "b", moment]):
        book.active.append(row)
    book.save(workbook)
    zoned = pd.Timestamp(moment, tz="UTC").tz_convert("Asia/Tokyo")
    pd.DataFrame({"source": ["a"], "target": ["b"], "start": [zoned]}).to_parquet(parquet)
    spells = f'<spells><spell start="2001-01-01"/><spell start="{NOON}"/></spells>'
    edge = f'<edge source="a" target="b">{spells}</edge>'
    gexf = f'<gexf><graph mode="dynamic"><edges>{edge}</edges></graph></gexf>'
    for content in (workbook.getvalue(), parquet.getvalue(), gexf, f"a b {{'start': '{NOON}'}}"):
        graph, report = read(content, time_column="start")
        assert (edges_of(graph), report.notices) == ([("a", "b", NOON)], [])
    assert times_of("45456.5", time_format="spreadsheet") == [NOON]
    assert times_of("24/06/13 12:00", time_format="year-first") == [NOON]
    assert edges_of(read("a b 2024-06-13 14:00 +02:00\n", time_column=3)[0]) == [("a", "b", NOON)]
    assert (
        edges_of(read(f":START_ID,:END_ID,at:datetime\na,b,{NOON}", time_column="at")[0])[0][2]
        == NOON
    )
    ragged = read(f"a b {NOON}\nb c\n", time_column=3)[0]
    assert edges_of(ragged) == [("a", "b", NOON), ("b", "c", "")]


def test_prefixes_keep_two_kinds_of_thing_apart():
    prefixes = {"source_prefix": "u", "target_prefix": "p"}
    graph, _ = read("user_id,post_id\n1,1\n1,2\n3,\\N\n\\N,4\n", **prefixes, directed=True)
    assert edges_of(graph) == [("u1", "p1"), ("u1", "p2")]
    assert graph.ids.to_pylist() == ["p1", "p2", "p4", "u1", "u3"]
    assert "must be the same" in refusal(TYPED["GraphML"], **prefixes)
    assert read(TYPED["GML"], source_prefix="n", target_prefix="n")[0].ids[0].as_py() == "na"
    nodes, _ = read_nodes(b"id,name\n1,Ann\n", "", NodeOptions(id_prefix="u", text_column=["name"]))
    keywords, _ = read_keywords(b'{"1": ["go"]}', "", KeywordOptions(id_prefix="u"))
    assert (held_by(nodes), held_by(keywords)) == ({"u1": ("Ann", ["ann"])}, {"u1": ("", ["go"])})


@pytest.mark.parametrize(
    ("file", "options", "facts"),
    [
        ("snb-sf01.csv.gz", {"typed": True}, {"edge_types": 14}),
        ("fb15k-237.tsv.gz", {"typed": True}, {"edge_types": 234, "rows": 310_116}),
        ("facebook-wosn-monthly.tsv.gz", {"time_column": 3}, {"timed_edges": 606_175}),
        ("bitcoin-otc.csv.gz", {"time_column": 4, "directed": True}, {"timed_edges": 35_592}),
    ],
)
def test_the_published_counts(data, file, options, facts):
    """Three of fb15k's 237 relations only join a node to itself."""
    assert (
        read((data / "graphs" / file).read_bytes(), file, **options)[1].facts.items()
        >= facts.items()
    )
