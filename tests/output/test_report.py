import base64
import csv
import io
import re
import sys
from html.parser import HTMLParser
from xml.etree import ElementTree

import networkx as nx
import pyarrow.parquet
import pytest

from tests.graphs import PAPER_EXAMPLE, analyze, social, table, text
from wedgespark.output import report
from wedgespark.output.report.plots import ORANGE
from wedgespark.results.wording import value_and_interval

HOSTILE = ["<script>x</script>", "$x^{$", "=1+1", "@SUM(A1)", "$a$", "\x1b[2J", "{{ 7 * 7 }}"]


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.titles, self.text = [], [], [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]
        self.titles += [value for name, value in attributes if name == "alt"]

    def handle_data(self, data):
        self.text += data

    def plot_texts(self):
        images = [ElementTree.fromstring(base64.b64decode(link.partition(",")[2])) for link in self.links]
        return [element.text for image in images for element in image.iter() if element.tag.endswith("text")]


def test_the_page_is_self_contained_and_has_every_part():
    summary = analyze(social(), directed=True, samples=500, groups=table([(1, "a")], ("vertex", "label")))
    html = report.result_page(summary).decode()
    page = Page(html)
    assert [link[:18] for link in page.links] == ["data:image/svg+xml"] * 5
    assert not re.search(r"https?:|@import", html)
    assert page.tags.count("svg") == 7
    for estimate in (summary.triangles, summary.directed.triangles["030C"]):
        assert all(shown in page.text for shown in value_and_interval(estimate, "triangles"))
    assert f"{summary.graph.duplicates:,}" in page.text
    assert (page.text.count("times chance"), "by chance" in page.plot_texts()) == (4, True)


def test_the_six_patterns_are_drawn():
    html = report.result_page(analyze(PAPER_EXAMPLE, induced=True)).decode()
    drawings = re.findall(r"<svg.*?</svg>", html, re.DOTALL)
    lines = [re.findall(r'x1="(.*?)" y1="(.*?)" x2="(.*?)" y2="(.*?)"', drawing) for drawing in drawings]
    graphs = [nx.Graph((ends[:2], ends[2:]) for ends in drawing) for drawing in lines]
    assert [sorted(degree for _, degree in graph.degree) for graph in graphs] == [
        [1, 1, 1, 3],
        [1, 1, 2, 2],
        [1, 2, 2, 3],
        [2, 2, 2, 2],
        [2, 2, 3, 3],
        [3, 3, 3, 3],
    ]


@pytest.mark.parametrize(("flags", "marked"), [([], 1), (["--tolerance", 0], 2), (["--tolerance", 2], 0)])
def test_a_series_marks_only_the_steps_beyond_its_tolerance(flags, marked, cli, file, tmp_path):
    """Paths of 10, 11 and 22 edges take a step of 10%, and then one of 100%."""
    calls = file("".join(f"{at} {at + 1} {day}\n" for day, edges in enumerate([10, 11, 22]) for at in range(edges)))
    out = tmp_path / "out"
    status, _, err = cli("series", calls, "--time", 2, "--window", 1, *flags, "--engine", "numpy", "--output", out)
    assert status == 0, err
    first = (out / "report.html").read_text()
    assert cli("report", out)[0] == 0
    for html in (first, (out / "report.html").read_text()):
        plots = [base64.b64decode(link.partition(",")[2]).decode() for link in Page(html).links]
        (of_edges,) = [plot for plot, title in zip(plots, Page(html).titles, strict=True) if "edges" in title.lower()]
        assert len(re.findall(rf"<use [^>]*stroke: {ORANGE}", of_edges)) == marked


@pytest.mark.parametrize(("edges", "reason"), [([(1, 2), (2, 3)], "no triangles"), ([(1, 1)], "no edges")])
def test_an_empty_plot_gives_its_reason(edges, reason):
    assert f"The graph has {reason}, so there is nothing" in report.result_page(analyze(edges, directed=True)).decode()


def test_users_text_stays_text(cli, file, tmp_path, monkeypatch):
    edges = file(text(PAPER_EXAMPLE), "<img src=x> $x^{$.txt")
    labels, out = tmp_path / "labels.parquet", tmp_path / "=cmd <b>$x^{$"
    pyarrow.parquet.write_table(table(enumerate(HOSTILE, 1), ("vertex", "label")), labels)
    status, printed, _ = cli("analyze", edges, "--engine", "numpy", "--groups", labels, "--output", out)
    assert (status, "\x1b" in printed) == (0, False)

    page = Page((out / "report.html").read_text())
    shown = [label.replace("\x1b", "\\x1b") for label in HOSTILE]
    assert "script" not in page.tags
    assert all(label in page.text for label in [*shown, edges.name])
    assert set(shown) <= set(page.plot_texts())
    cells = {row["group"] for row in csv.DictReader(io.StringIO((out / "groups.csv").read_text()))}
    assert {"'=1+1", "'@SUM(A1)", "<script>x</script>"} <= cells

    monkeypatch.chdir(tmp_path)
    assert cli("compare", out.name, out.name, "--output", "series")[0] == 0
    page = Page((tmp_path / "series/compare.html").read_text())
    assert "b" not in page.tags
    assert out.name in page.plot_texts()
    assert (tmp_path / "series/changes.csv").read_text().splitlines()[1].startswith("'=cmd")


def test_a_notebook_shows_a_table():
    summary = analyze(PAPER_EXAMPLE, groups=table([(1, HOSTILE[0])], ("vertex", "label")))
    page = Page(summary._repr_html_())
    assert ("table" in page.tags, "script" in page.tags, HOSTILE[0] in page.text) == (True, False, True)
    assert repr(summary).startswith("Summary(vertices=7, edges=9, triangles=2 (exact)")


def test_without_matplotlib_analyze_still_writes_and_report_says_what_to_install(cli, file, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "jinja2", None)
    assert cli("analyze", file("1 2\n"), "--engine", "numpy", "--output", tmp_path / "out")[0] == 0
    status, _, err = cli("report", tmp_path / "out")
    assert (status, "pip install matplotlib" in err, (tmp_path / "out/report.html").exists()) == (1, True, False)


def test_a_report_that_cannot_be_drawn_does_not_cost_the_result(cli, file, tmp_path, monkeypatch):
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: 1 / 0)
    status, _, err = cli("analyze", file("1 2\n"), "--engine", "numpy", "--output", tmp_path / "out")
    assert (status, "could not be drawn" in err, (tmp_path / "out/summary.json").exists()) == (0, True, True)
