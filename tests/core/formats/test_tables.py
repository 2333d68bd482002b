"""Tables as people save or type them."""

import bz2
import csv
import gzip
import io
import lzma
import zipfile
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hopmark.core.errors import HopmarkError
from hopmark.core.formats.files import read_keywords, read_nodes
from hopmark.core.formats.limits import DEFAULT_LIMITS
from hopmark.core.formats.options import KeywordOptions, NodeOptions
from tests.support.files import IDS, edges_of, encoded, held_by, read, refusal

CHAIN = [("a", "b"), ("b", "c")]
NUMBERS = [("1", "2"), ("2", "3"), ("3", "4")]


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("a b\nb c", CHAIN),
        ("  a \t b  \n\n\nb\tc\t\n", CHAIN),
        ("a b\nb\tc\n", CHAIN),
        ("a, b\r\nb ,c\r\n,\r\n", CHAIN),
        ("a;b;\rb;c;\r", CHAIN),
        ("a|b\nb|c\n\x1a", CHAIN),
        ("'a','b'\n'b','c'\n", CHAIN),
        ("```csv\na,b\nb,c\n```\n", CHAIN),
        ("date,toCity,fromCity\nMay,b,a\nJune,c,b\n", CHAIN),
        ("u,v\na,b\nb,c\n", CHAIN),
        ("head,relation,tail\na,likes,b\nb,likes,c\n", CHAIN),
        ("person,friend,start,end\na,b,1,2\nb,c,3,4\n", CHAIN),
        ("home,away,score1,score2\na,b,1,2\nb,c,3,4\n", CHAIN),
        ("a,\tb\nb,\tc\n", CHAIN),
        ("a\t\tb\nb\t\tc\n", CHAIN),
        ("a,b,friend\nb,c,\n", CHAIN),
        ("#\tsource\ttarget\n1\ta\tb\n2\tb\tc\n", CHAIN),
        ("# source -> target\na b 5\nb c 5\n", CHAIN),
        ("| source | target |\n|---|---|\n| a | b |\n| b | c |\n", CHAIN),
        ("who,whom,minutes\na,b,1\n", [("a", "b")]),
        ("start,end,5\nstart,a,1\na,end,2\n", [("a", "end"), ("start", "a"), ("start", "end")]),
        ("1 2\n2 3 # a note\n3 4\n", NUMBERS),
        ("a -> b\nb -> c\n", CHAIN),
        ("a b {'weight': 1, 'x': 2}\nb c {}\n", CHAIN),
        ("a b {'weight': 1}\nc d {'weight': 2, 'x': 3}\n", [("a", "b"), ("c", "d")]),
        ("a b # a note\n// another\nb c\n", CHAIN),
        ("sep=;\nSource;Target\na;b\nb;c\n", CHAIN),
        ("Weight,TARGET, Source \n1,b,a\n2,c,b\n", CHAIN),
        ("Flights from here to there\n\nfrom,to\na,b\nb,c\n", CHAIN),
        ('Report,,\nas of today,,\n,,\nsrc,dst,note\na,b,"two\nlines"\nb,c,x\n', CHAIN),
        (",source,target\n0,a,b\n1,b,c\n", CHAIN),
        ("#source,target\na,b\nb,c\n", CHAIN),
        ("# ToNodeId FromNodeId\nb a\nc b\n", CHAIN),
        ("source,target\na,b\n\ufeffsource,target\nb,c\n", CHAIN),
        ("person_a,person_b\na,b\nb,c\n", CHAIN),
        ("who,whom,minutes\na,b,1\nb,c,2\n", CHAIN),
        ("u v\n1 2\n2 3\n3 4\n", NUMBERS),
        ("My small graph\n1,2\n2,3\n3,4\n", NUMBERS),
        ("#Nodes: 4\n#7 8\n1 2\n2 3\n3 4\n", NUMBERS),
        ("1 2\t0.5\n2 3\t1\n3 4\t2\n", NUMBERS),
        ("1 2 0,5\n2 3 1,5\n3 4 2,5\n", NUMBERS),
        (",0,1\n0,1,2\n1,2,3\n2,3,4\n", NUMBERS),
        ("user1,user2\nuser3,user4\n", [("user1", "user2"), ("user3", "user4")]),
        ("5,05\n5.0,+5\n", [("5", "05"), ("5.0", "+5")]),
        ("NA null\nNaN None\n", [("NA", "null"), ("NaN", "None")]),
        ("900719925474099201 900719925474099202\n", [("900719925474099201", "900719925474099202")]),
        ("# tongues\nC# F#\nF# x#top\n", [("C#", "F#"), ("F#", "x#top")]),
        ("#ski #snow\n#snow #ice\n", [("#ski", "#snow"), ("#snow", "#ice")]),
        ("%C3%85land\tOslo\nOslo\tBergen\n", [("%C3%85land", "Oslo"), ("Oslo", "Bergen")]),
        ("Ann Lee,Bo Li\nBo Li,Cy Fox\n", [("Ann Lee", "Bo Li"), ("Bo Li", "Cy Fox")]),
        ("Lee, Ann;Li, Bo\nLi, Bo;Fox, Cy\n", [("Lee, Ann", "Li, Bo"), ("Li, Bo", "Fox, Cy")]),
        ("Lee, Ann\tBo\nBo\tFox, Cy\n", [("Bo", "Fox, Cy"), ("Lee, Ann", "Bo")]),
        ('"Big" Al,5\' 2"\n"say ""hi""",x\n', [('"Big" Al', "5' 2\""), ('say "hi"', "x")]),
        ("Noe\u0301,\u00a0x\u00a0\nNoé,y\n", [("Noé", "x"), ("Noé", "y")]),
    ],
)
def test_untidy_tables(text, edges):
    assert edges_of(read(text, directed=True)[0]) == edges


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(encoding):
    graph, report = read("source\ttarget\r\nZoë\tÖmer’s\r\n".encode(encoding))
    assert edges_of(graph) == [("Zoë", "Ömer’s")]
    assert bool(report.notices) == (encoding == "cp1252")


def test_another_code_page_needs_the_option():
    content = "Москва,Тверь\n".encode("cp1251")
    assert "option encoding" in refusal(content)
    assert edges_of(read(content, encoding="cp1251")[0]) == [("Москва", "Тверь")]


def zipped(*contents):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as files:
        files.writestr("__MACOSX/._edges", "litter")
        for number, content in enumerate(contents):
            files.writestr(f"folder/edges{number}.txt", content)
    return archive.getvalue()


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_archives_are_read_whole_or_refused(compress):
    content = "".join(f"{i} {i * i}\n" for i in range(2, 3000)).encode()
    assert read(compress(content))[0].edges == 2998
    assert "truncated" in refusal(compress(content)[:-30])
    limits = replace(DEFAULT_LIMITS, max_file_bytes=len(content) - 1)
    assert "HOPMARK_MAX_FILE_BYTES" in refusal(compress(content), limits=limits)


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        ("a b 40\na b 55\nc b 55\nb c 40\n", [40, 40]),
        ("a;b;1\u00a0200,5\nb;c;2\n", [1200.5, 2]),
        ("from,to,year,distance_km\na,b,1999,5\n", [5]),
        ("a b {'weight': 4}\nb c {'kind': 'x y', 'weight': np.float64(0.5), 'z': 1}\n", [4, 0.5]),
        ("a b 0\nb c 1e-3\n", [0, 0.001]),
        ("source;target;weight\na;b;1,5\nb;c;1.200,25\n", [1.5, 1200.25]),
        ('a,b,"1,200.5"\nb,c,"3,000"\n', [1200.5, 3000]),
        ("from,to,year,Weight\na,b,1999, 2 \nb,c,2000,3\n", [2, 3]),
    ],
)
def test_weights(text, weights):
    assert [edge[2] for edge in edges_of(read(text, weighted=True)[0])] == weights
    assert "has weights" in read(text)[1].notices[0]


@pytest.mark.parametrize(
    ("text", "options", "named"),
    [
        ("", {}, "empty"),
        ("# only a note\n", {}, "empty"),
        ("a,b\nb,c\nd\nc,e\n", {}, "line 3"),
        ('source,target,note\na,b,"1\n2"\n\n,c\n', {}, "line 5"),
        ("a b 1\nb c -3\n", {"weighted": True}, "line 2 is negative"),
        ("a b 1\nb c 2\nc d nan\n", {"weighted": True}, "line 3"),
        ("a b 1\nb c inf\n", {"weighted": True}, "line 2"),
        ("a b 1\nb c\n", {"weighted": True}, "missing on line 2"),
        ("\t9\n2\t3\n3\t4\n", {}, "missing on line 1"),
        (",9,0.5\n2,3,1.5\n3,4,1\n", {}, "missing on line 1"),
        ("a b 1e308\nb c 1e308\n", {"weighted": True}, "too large"),
        ("a b\n", {"weighted": True}, "no weights"),
        ("a;b;1,250\n", {"weighted": True}, "option decimal"),
        ("source,target,weight\na,b,1,5\n", {"weighted": True}, "line 2 has 4 cells"),
        ('a,b\n"b,c\nc,d\n', {}, "line 2"),
        ('a,b\n"b,c\nc",d\n', {}, "line 2"),
        ("Oslo Rome\nNew York Oslo\n", {}, "line 2 has 3 cells"),
        ("1 2 3 4 5\n2 3\n4 5 6\n", {}, "adjacency list"),
        ("Target,Type,Weight\na,x,1\nb,x,2\n", {}, "source_column"),
        ("target,weight\na,1\nb,2\n", {}, "source_column"),
        ("My graph\n\na b\nb c\n", {}, "skip_lines"),
        ("Oslo Rome 5\nNew York Oslo 7\n", {}, "line 2"),
        ("a,b,2\nb,c,1,5\n", {"weighted": True}, "line 2"),
        ("Ann Lee -> Bo Li\n", {}, "quotes"),
        ("a b;\nb c;\n", {}, "ends in ';'"),
        ("(1, 2)\n(2, 3)\n", {}, "ends in ')'"),
        ("a b nan\nc d 1\ne f 2\n", {"weighted": True}, "line 1"),
        ("source\ttarget\nann\tbo\nNew York", {}, "line 3"),
        ("1 2\n2 3\n3\n", {}, "line 3"),
        ("a b\n#c d\n", {}, "option comment"),
        ("a b\nfrom to\nc d\n", {}, "skip_lines"),
        ("id,name,mother\n1,a,2\n2,b,3\n3,c,3\n", {}, "source_column"),
        ("0,1,1\n1,0,0\n1,0,0\n", {}, "adjacency matrix"),
        ("0.0e+00 1.5e+00 0.0e+00\n1 0.0e+00 1\n0 1 0\n", {}, "adjacency matrix"),
        (",0,1,2\n0,0,1,1\n1,1,0,0\n2,1,0,0\n", {}, "adjacency matrix"),
        (",a,b,c\na,1,1,1\nb,1,1,\nc,1,,1\n", {}, "adjacency matrix"),
        ("0 0 1 2 3 4 5 6\n1 2 2 3 4 5 6 7\n", {}, "a row for each end"),
        ("A\tpp\tB\nB\tpd\tC\n", {}, "names a relation"),
        ("a b {'weight': 1}\nb c {}\n", {"weighted": True}, "missing on line 2"),
        ("source,target\na,b\n", {"source_column": "from"}, "'source', 'target'"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", {}, "not a text file"),
        ("<!DOCTYPE html><p>Not found", {}, "web page"),
        (zipped("a b", "c d"), {}, "holds 2 files"),
        pytest.param("a b\n" + "c" * 2**21 + " d\n", {}, "HOPMARK_MAX_LINE_BYTES", id="long line"),
        pytest.param("a b\n" + "c" * 5000 + " d\n", {}, "HOPMARK_MAX_ID_BYTES", id="long id"),
    ],
)
def test_refusals_name_the_line_or_the_option(text, options, named):
    assert named in refusal(text, **options)


@pytest.mark.parametrize(
    ("text", "options", "edges"),
    [
        ("a b\n#c d\n", {"comment": "none"}, [("#c", "d"), ("a", "b")]),
        ("a b\n#c d\n", {"comment": "#"}, [("a", "b")]),
        ("a b\nfrom to\nc d\n", {"skip_lines": 1}, [("c", "d")]),
        ("from to\nc d\n", {"header": False}, [("c", "d"), ("from", "to")]),
        ("left right\nc d\n", {"header": True}, [("c", "d")]),
        ("1:a:b\n", {"delimiter": ":", "source_column": 3, "target_column": 2}, [("b", "a")]),
        ("A pp B\nB pp C\n", {"source_column": 1, "target_column": 3}, [("A", "B"), ("B", "C")]),
        ("a;b;1,250\n", {"weight_column": 3, "decimal": "comma"}, [("a", "b", 1.25)]),
        ("a;b;1,250\n", {"weighted": True, "decimal": "point"}, [("a", "b", 1250)]),
    ],
)
def test_options_settle_what_is_unclear(text, options, edges):
    assert edges_of(read(text, directed=True, **options)[0]) == edges


@pytest.mark.parametrize(
    ("text", "directed", "edges"),
    [
        ("b a\n", False, [("a", "b")]),
        ("# Directed graph (each pair once): x.txt\nb a\n", True, [("b", "a")]),
        ("# Undirected graph: x.txt\nb a\n", False, [("a", "b")]),
        ("% asym unweighted\n% 1 2 2\n2 1\n", True, [("2", "1")]),
        ("# directed: false\nb a\n", False, [("a", "b")]),
        ("% bip unweighted\n1 1\n", False, [("L1", "R1")]),
        (":END_ID,:START_ID,:TYPE\n1,2,KNOWS\n", True, [("2", "1")]),
        (
            "Source,Target,Type\nb,a,Directed\nb,c,Undirected\n",
            True,
            [("b", "a"), ("b", "c"), ("c", "b")],
        ),
    ],
)
def test_declared_direction(text, directed, edges):
    graph, _ = read(text)
    assert (graph.directed, edges_of(graph)) == (directed, edges)


@pytest.mark.parametrize(
    ("text", "named"),
    [("source,target\n1,2.0\n2,3.0\n", "'2' and '2.0'"), ("0,7,8\n1,8,9\n2,9,5\n", "counts up")],
)
def test_what_pandas_may_have_added_gets_a_notice(text, named):
    assert named in " ".join(read(text)[1].notices)


def test_the_report_says_what_was_understood():
    graph, report = read("From;To;When\np;p;x\nq;r;y\nr;q;z\n")
    assert graph.ids.to_pylist() == ["p", "q", "r"]
    wanted = {
        "format": "table",
        "delimiter": "semicolon",
        "columns": {"source": "From", "target": "To"},
        "ignored_columns": ["When"],
        "self_loops_dropped": 1,
        "duplicates_merged": 1,
    }
    assert report.facts.items() >= wanted.items()


@given(
    st.lists(st.tuples(IDS, IDS), min_size=1, max_size=8),
    st.sampled_from(",;\t| "),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_what_a_csv_writer_writes_reads_back(edges, delimiter, line_end, encoding):
    file = io.StringIO()
    writer = csv.writer(file, delimiter=delimiter, lineterminator=line_end, quoting=csv.QUOTE_ALL)
    writer.writerows([("source", "target"), *edges])
    graph, _ = read(file.getvalue().encode(encoding), directed=True)
    assert edges_of(graph) == sorted({(a, b) for a, b in edges if a != b})
    assert set(graph.ids.to_pylist()) == {end for edge in edges for end in edge}


@pytest.mark.parametrize(
    ("text", "options", "nodes"),
    [
        ("1\n2\n", {}, {"1": ("", []), "2": ("", [])}),
        ("Id\nAnn Lee\nBo\n", {}, {"Ann Lee": ("", []), "Bo": ("", [])}),
        ("1\tAnn Lee\n2\t\n", {}, {"1": ("Ann Lee", []), "2": ("", [])}),
        ("Label;Age;Id\nAnn;30;007\n", {}, {"007": ("Ann", [])}),
        (
            "name,uid:ID,:LABEL\nAnn,1,A;B\n",
            {"keyword_column": [":LABEL"]},
            {"1": ("Ann", ["a", "b"])},
        ),
        ("id,page_name,kind\n1,X Y,A;B\n", {"keyword_column": ["kind"]}, {"1": ("X Y", ["a;b"])}),
        ("code,name\nOSL,Oslo\n", {}, {"OSL": ("Oslo", [])}),
        ("name,team_id\nann,7\n", {}, {"ann": ("", [])}),
        ("1,Ann;Lee\n2,Bo;Li\n", {}, {"1": ("Ann;Lee", []), "2": ("Bo;Li", [])}),
        ("id,\nAnn Lee,\n", {}, {"Ann Lee": ("", [])}),
        ("id,bio\n1,Go or go?\n", {"text_column": [2]}, {"1": ("", ["go", "or"])}),
        (
            'id,tags\n1,"[\'a, b\', ""c\'s""]"\n2,[]\n',
            {},
            {"1": ("", ["a, b", "c's"]), "2": ("", [])},
        ),
        ("id,tags\n1,['a' 'b c']\n2,\n", {}, {"1": ("", ["a", "b c"]), "2": ("", [])}),
        ('id;tags\n1;{a,"b c",d e}\n', {}, {"1": ("", ["a", "b c", "d e"])}),
        ('id\ttags\n1\t["caf\\u00e9", 7]\n', {}, {"1": ("", ["7", "café"])}),
        ("id,tag\n1,[x]\n2,y\n", {}, {"1": ("", ["[x]"]), "2": ("", ["y"])}),
        ('[{"id": 1, "name": "Ann", "tags": ["A, B", "c"]}]', {}, {"1": ("Ann", ["a, b", "c"])}),
    ],
)
def test_node_tables(text, options, nodes):
    assert held_by(read_nodes(encoded(text), "", NodeOptions(**options))[0]) == nodes


@pytest.mark.parametrize(
    "text",
    [
        "1\tFree Jazz\n1\tgo\n1\tGO\n",
        'Tag,User\n"free jazz",1\nＧｏ,1\n',
        "Interests of our users\n\nnode;keyword\n1;free jazz\n1;go\n",
        "city,tag\n1,free jazz\n1,go\n",
        "id,keywords\n1,free jazz|go\n",
        '{"1": ["free jazz"], " 1": "go"}',
        '{"id": 1, "keyword": "go"}\n{"keyword": "free jazz", "id": 1}\n',
    ],
)
def test_keyword_tables(text):
    assert held_by(read_keywords(encoded(text), "", KeywordOptions())[0]) == {
        "1": ("", ["free jazz", "go"])
    }


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("1 go\n2 free jazz\n", "line 2"),
        ("1,go\n2\n", "line 2"),
        (",9\n2,3\n3,4\n", "missing on line 1"),
        ("id,user_id,tag\n1,ann,go\n", "id_column"),
        ('{"1": [["go"]]}', "'1'"),
        ('{"1": [\n', "line 2"),
    ],
)
def test_bad_keyword_tables(text, named):
    with pytest.raises(HopmarkError, match=named):
        read_keywords(encoded(text), "", KeywordOptions())
