"""Files that pass for something else: each is read right, or refused with advice that works."""

# ruff: noqa: E501

import random
import uuid

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from hopmark.core.formats.files import read_nodes
from hopmark.core.formats.options import NodeOptions
from tests.support.files import edges_of, encoded, held_by, read, refusal
from tests.support.processes import run_hopmark

RING = [(11, 12), (12, 13), (11, 13), (13, 14), (14, 11), (12, 14)]
TEXTS = sorted((str(a), str(b)) for a, b in RING)
PORTS = {11: "OSL", 12: "FCO", 13: "LIS", 14: "RIX"}


def table(header, row):
    lines = [row(number, a, b) for number, (a, b) in enumerate(RING, 1)]
    return "\n".join([header, *lines] if header else lines) + "\n"


@pytest.mark.parametrize(
    "text",
    [
        table("from_id,from_name,to_name,to_id", lambda _, a, b: f"{a},{PORTS[a]},{PORTS[b]},{b}"),
        table("sourceLabel,targetLabel,sourceId,targetId", lambda _, a, b: f"{PORTS[a]},{PORTS[b]},{a},{b}"),
        table("sender name,recipient name,sender,recipient", lambda _, a, b: f"{PORTS[a]},{PORTS[b]},{a},{b}"),
        table("start_station_name,end_station_name,start_station_id,end_station_id", lambda _, a, b: f"{PORTS[a]},{PORTS[b]},{a},{b}"),
        table("user1_name,user2_name,user1_id,user2_id", lambda _, a, b: f"{PORTS[a]},{PORTS[b]},{a},{b}"),
        table("user_id,user_name,friend_name,friend_id", lambda _, a, b: f"{a},{PORTS[a]},{PORTS[b]},{b}"),
        pd.DataFrame([(a, b, a / 4) for a, b in RING]).to_csv(index=False),
    ],
    ids=lambda text: text[:30],
)  # fmt: skip
def test_ids_are_told_from_names_and_from_a_header(text):
    assert edges_of(read(text, directed=True)[0]) == TEXTS


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (pd.DataFrame(RING).to_csv(index=False), {"header": True}),
        (pd.DataFrame([(a, b, 3) for a, b in RING]).to_csv(index=False, sep="\t"), {"header": True}),
        (table("", lambda n, a, b: f"{n},{a},{b}"), {"source_column": 2, "target_column": 3}),
        (table("", lambda n, a, b: f"{100 + n * n}\t{a}\t{b}\t2024-05-01"), {"source_column": 2, "target_column": 3}),
        (table("", lambda n, a, b: f"{n * 3 % 7},{a},{b}"), {"source_column": 2, "target_column": 3}),
        (table("", lambda n, a, b: f"{uuid.UUID(int=n)},{a},{b}"), {"source_column": 2, "target_column": 3}),
        (table("", lambda n, a, b: f"K{n % 2},{70 + n % 2},{a},{b}"), {"source_column": 3, "target_column": 4}),
        (table("", lambda _, a, b: f"{a},{PORTS[a]},{b},{PORTS[b]}"), {"source_column": 1, "target_column": 3}),
        (table("", lambda n, a, b: f"K{n % 3},{n % 2},{PORTS[a]},{a},{PORTS[b]},{b}"), {"source_column": 4, "target_column": 6}),
    ],
    ids=lambda value: repr(value)[:30],
)  # fmt: skip
def test_a_first_row_or_column_that_may_be_no_ids_is_asked_about(text, options):
    assert next(iter(options)) in refusal(text)
    assert edges_of(read(text, directed=True, **options)[0]) == TEXTS


@pytest.mark.parametrize("seed", range(4))
def test_plain_lists_with_a_third_column_are_still_read(seed):
    draw = random.Random(seed)
    for graph in (
        nx.gnm_random_graph(3000, 9000, seed),
        nx.path_graph(9),
        nx.cycle_graph(range(1, 9)),
    ):
        for third in (
            lambda: draw.randint(1, 5),
            draw.random,
            lambda: draw.randint(16, 17) * 10**8,
        ):
            text = "".join(f"{a} {b} {third()}\n" for a, b in graph.edges)
            assert read(text)[0].edges == graph.size()
    tree = "".join(f"{n} {n // 2} {draw.randint(1, 9)}\n" for n in range(1, 30))
    assert read(tree, weighted=True)[0].edges == 29


@pytest.mark.parametrize(
    ("text", "options", "edges", "notice"),
    [
        ("1 2 5\n2 3 1\n3 4 2\n4 2 7\n", {}, 4, "counts up"),
        ("1,3,2\n2,3,5\n3,2,5\n4,5,7\n", {"weighted": True}, 3, "counts up"),
        ("0 1\n3 7\n3 9\n4 5\n", {}, 4, "option header"),
        ("0,1\n1,2\n2,3\n3,1\n", {}, 4, "option header"),
        ("".join(f"0 {n} {n % 2}\n{n} 0 0\n" for n in range(1, 60)), {}, 59, ""),
        ("from_name,from_code,to_name,to_code\nOslo,NO,Bergen,NO\nBergen,NO,Lund,SE\n", {}, 2, ""),
        ("from_name,to_name,from_id,to_id\nant,bee,,\nbee,cat,,\n", {}, 2, ""),
    ],
    ids=lambda value: repr(value)[:30],
)  # fmt: skip
def test_what_is_likely_plain_is_read_so(text, options, edges, notice):
    graph, report = read(text, **options)
    assert (graph.edges, notice in " ".join(report.notices)) == (edges, True)


def test_a_matrix_with_labels_or_with_no_zeros_and_a_key_before_two_kinds_of_end():
    counts = pd.DataFrame(np.random.default_rng(0).integers(1, 10, (20, 8)))
    assert "matrix" in refusal(counts.to_csv(header=False, index=False))
    assert "matrix" in refusal(",x,y,z\na,1,0,1\nb,0,1,0\nc,1,1,0\nd,0,0,1\n")
    assert "key" in refusal("1,ann,chess\n2,ann,go\n3,bo,chess\n4,cy,go\n5,bo,tea\n")


@pytest.mark.parametrize("shape", [(12, 9), (300, 4), (5, 7), (40, 40)])
def test_a_matrix_of_any_shape_is_refused(shape):
    draw = np.random.default_rng(0)
    mask, weights = draw.random(shape) < 0.25, draw.integers(1, 9, shape)
    for cells in (mask, 1 * mask, 1.0 * mask, weights * mask, draw.random(shape)):
        assert "matrix" in refusal(pd.DataFrame(cells).to_csv(header=False, index=False))
    assert "matrix" in refusal(pd.DataFrame(1 * mask).add_prefix("film ").to_csv(index=False))


@pytest.mark.parametrize(
    ("name", "one_way", "two_way"),
    [
        ("directed", "1", "0"),
        ("is_directed", "TRUE", "FALSE"),
        ("oneway", "yes", ""),
        ("one_way", "t", "f"),
        ("bidirectional", "False", "True"),
        ("direction", "directed", "both"),
    ],
)
def test_a_column_says_which_rows_are_directed(name, one_way, two_way):
    text = f"from,to,{name},minutes\na,b,{one_way},5\nb,c,{two_way},6\n"
    graph, report = read(text, weighted=True)
    assert edges_of(graph) == [("a", "b", 5), ("b", "c", 6), ("c", "b", 6)]
    assert report.facts["columns"]["direction"] == name
    assert not read(text, directed=False)[0].directed


def test_a_column_of_two_way_rows_gives_way_to_the_option_and_to_a_comment():
    for cells in ("Type\na,b,Undirected\n", "oneway\na,b,no\n"):
        assert edges_of(read(f"Source,Target,{cells}", directed=True)[0]) == [("a", "b")]
    graph, report = read("# Directed graph\nsource,target,oneway\na,b,no\n")
    assert (graph.directed, graph.edges, "'oneway'" in report.notices[0]) == (True, 2, True)


def test_a_direction_that_is_neither_is_asked_about():
    text = "from,to,oneway\na,b,yes\nb,c,varies\n"
    assert "'varies' on line 3" in refusal(text)
    assert edges_of(read(text.replace("varies", "-1"))[0]) == [("a", "b"), ("c", "b")]
    assert edges_of(read(text, directed=True)[0]) == [("a", "b"), ("b", "c")]
    assert not read("from,to,direction\na,b,north\n")[0].directed


@pytest.mark.parametrize(
    "names",
    ["line,time", "cost,distance", "length_m,travel_cost", "capacity,minutes", "length,cost"],
)
def test_several_columns_that_could_be_the_weight_are_asked_about(names):
    text = f"stop1,stop2,{names}\n1,2,1950,3\n2,3,2010,4\n"
    assert "weight_column" in refusal(text, weighted=True)
    assert edges_of(read(text, weight_column=names.split(",")[1])[0]) == [
        ("1", "2", 3),
        ("2", "3", 4),
    ]
    assert not read(text)[0].weighted


@pytest.mark.parametrize(
    ("names", "cell"),
    [
        ("route_id,minutes", 7),
        ("cost,weight", 7),
        ("time,rating", 964982703),
        ("year,rating", 1999),
    ],
)
def test_but_not_where_one_is_clear(names, cell):
    assert edges_of(read(f"from,to,{names}\na,b,{cell},3\n", weighted=True)[0]) == [("a", "b", 3)]


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ('<svg width="9">\n<circle r="4"/>\n</svg>\n', "XML"),
        ("<!-- a note -->\n<osm>\n</osm>\n", "XML"),
        ("<people>\n<p>Ann Lee</p>\n<p>Bo Li</p>\n</people>\n", "XML"),
        ("P2\n2 2\n9\n1 2\n3 4\n", "picture"),
        ("%!PS-Adobe-3.0\n1 2 moveto\n3 4 lineto\n", "picture"),
        ("{\\rtf1\\ansi a b\nb c}", "RTF"),
    ],
)
def test_markup_and_pictures_are_named(text, named):
    assert named in refusal(text)
    assert edges_of(read("<a> <b>\n")[0]) == [("<a>", "<b>")]


def nodes(text, **options):
    return held_by(read_nodes(encoded(text), "", NodeOptions(**options))[0])


@pytest.mark.parametrize(
    ("cell", "keywords"),
    [
        ("{chess,jazz,NULL}", ["chess", "jazz"]),
        ('{NA,"NULL",NULL}', ["na", "null"]),
        ("[chess, null, NA]", ["chess", "na"]),
        ("['chess', None, nan, 'None']", ["chess", "none"]),
        ('["chess", null]', ["chess"]),
        ("['chess' None 'jazz']", ["chess", "jazz"]),
        ('c("chess", NA)', ["chess"]),
        ("ARRAY['chess','jazz']", ["chess", "jazz"]),
        ("frozenset({'chess'})", ["chess"]),
        ("[np.str_('chess'), np.str_('free jazz')]", ["chess", "free jazz"]),
        ("[1 20  3]", ["1", "20", "3"]),
    ],
)
def test_a_list_of_keywords_loses_only_its_nulls(cell, keywords):
    assert nodes(f"id\ttags\n1\t{cell}\n2\tNULL\n") == {"1": ("", keywords), "2": ("", [])}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("id,first_name,last_name\n1,Ada,Stone\n2,,Marsh\n", {}),
        ("id,Surname,GivenName\n1,Stone,Ada\n2,Marsh,\n", {}),
        ("id,name,surname\n1,Ada,Stone\n2,,Marsh\n", {}),
        ("id,first,middle,last,username\n1,Ada,,Stone,as\n2,,,Marsh,bm\n", {}),
        ("id,Vorname,Nachname\n1,Ada,Stone\n2,,Marsh\n", {}),
        ("id,last_name,name\n1,Stone,Ada Stone\n2,Marsh,Marsh\n", {}),
        ("id,fname,lname,full_name\n1,A,S,Ada Stone\n2,B,M,Marsh\n", {}),
        ("id,p,q\n1,Stone,Ada\n2,Marsh,\n", {"name_column": ["q", 2]}),
    ],
)
def test_a_name_in_several_columns(text, options):
    assert nodes(text, **options) == {"1": ("Ada Stone", []), "2": ("Marsh", [])}


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("id,name,family\n1,Lion,Felidae\n", "Lion"),
        ("id,name,last\n1,Apple,182.5\n", "Apple"),
        ("id,title,first,last\n1,Alien,old,new\n", "Alien"),
        ("id,first,last\n1,2019-01-01,2024-01-01\n", ""),
    ],
)
def test_first_last_and_family_may_be_no_parts_of_a_name(text, name):
    assert nodes(text) == {"1": (name, [])}


def test_a_column_of_lists_that_was_added_to_an_export_is_split():
    text = '# Exported by Hopmark\n"id","name",tags\n"1","Ada",chess;jazz\n'
    assert nodes(text) == {"1": ("Ada", ["chess", "jazz"])}


def test_name_column_repeats_everywhere_and_is_stored_as_before_where_it_does_not(api, tmp_path):
    (tmp_path / "n.csv").write_text(text := "id,p,q\n1,Stone,Ada\n")
    flags = "--name-column q --name-column p --text-column p --text-column q --rows"
    printed = run_hopmark("inspect", "--nodes", tmp_path / "n.csv", *flags.split()).stdout
    assert printed == "1\tAda Stone\tada\tstone\n"
    api.load("1 2\n")
    for query in ("name_column=q&name_column=p", "name_column[]=q&name_column[]=p"):
        api.success(api.put(f"/admin/nodes?{query}", content=text))
        assert api.answer("/node", id=1)["name"] == "Ada Stone"
    assert NodeOptions(name_column=["p"]).given() == {"name_column": "p"}


@pytest.mark.parametrize(
    "pair", [("Ann", "ann"), ("ANN", "Ann"), ("12", "１２"), ("a b", "a\u00a0b"), ("a b", "a  b"), ("ab", "a\u200bb")]
)  # fmt: skip
def test_ids_that_only_look_alike_get_a_notice(pair):
    graph, report = read("from,to\n{},x\n{},Y\n".format(*pair))
    _, of_nodes = read_nodes(encoded("id,name\n{},x\n{},y\n".format(*pair)), "", NodeOptions())
    for notices in (report.notices, of_nodes.notices):
        assert [all(repr(id) in own for id in pair) for own in notices if "letter case" in own] == [
            True
        ]
    assert (graph.nodes, read("from,to\nAnn,Bo\nBo,é\n")[1].notices) == (4, [])
