import json
import shutil

import pytest

import wedgespark as ws
from tests import oracle
from tests.graphs import ROOT, analyze, rows, social, table, text

FIXTURES = ROOT / "tests/fixtures/v1"
SAMPLED = {"directed": True, "epsilon": 0.05, "relative_error": 0.15, "seed": 4}


@pytest.fixture
def stored(cli, file, tmp_path):
    cli("prepare", file(text(social())), "--engine", "numpy", "--partitions", "3", "--output", tmp_path / "graph")
    return tmp_path / "graph"


@pytest.mark.parametrize("spell", [int, lambda n: -(n << 40), "é{}".format])
def test_a_prepared_graph_gives_the_raw_inputs_numbers(spell, cli, file, tmp_path):
    raw = file(text([*(map(spell, arc) for arc in social()), (spell(9999), spell(9999))]))
    assert cli("prepare", raw, "--engine", "numpy", "--partitions", "5", "--output", tmp_path / "graph")[0] == 0
    assert analyze(tmp_path / "graph", **SAMPLED) == analyze(raw, **SAMPLED)
    assert rows(ws.degrees(tmp_path / "graph", engine="numpy")) == rows(ws.degrees(raw, engine="numpy"))


def edit_manifest(folder, **changes):
    path = folder / "manifest.json"
    path.write_text(json.dumps({**json.loads(path.read_text()), **changes}))


def flip_byte(folder, share):
    part = min(folder.rglob("*.parquet"))
    content = bytearray(part.read_bytes())
    content[int(share * (len(content) - 1))] ^= 0x10
    part.write_bytes(content)


DAMAGE = {
    "no manifest": (lambda folder: (folder / "manifest.json").unlink(), "incomplete"),
    "cut manifest": (lambda folder: (folder / "manifest.json").write_text("{"), "damaged"),
    "edited manifest": (lambda folder: edit_manifest(folder, rows=5), "damaged"),
    "newer": (lambda folder: edit_manifest(folder, format_version=99), "newer wedgespark"),
    "no shards": (lambda folder: shutil.rmtree(folder / "wedgespark-shards"), "is missing"),
    "missing part": (lambda folder: min(folder.rglob("*.parquet")).unlink(), "is missing"),
    "cut part": (lambda folder: min(folder.rglob("*.parquet")).write_bytes(b"PAR1"), "has 4 bytes"),
    "changed data": (lambda folder: flip_byte(folder, 0.5), "damaged"),
    "changed footer": (lambda folder: flip_byte(folder, 1), "damaged"),
}


@pytest.mark.parametrize("case", DAMAGE)
def test_a_damaged_graph_is_refused(case, stored):
    damage, message = DAMAGE[case]
    damage(stored)
    with pytest.raises(ws.InputError, match=message):
        analyze(stored)


@pytest.mark.api
@pytest.mark.parametrize(("name", "spell"), [("integers", int), ("names", "näme {}".format)])
def test_version_1_graphs_open(name, spell, engine):
    """Never regenerate these fixtures: they stand for what users have stored."""
    arcs = [
        tuple(spell(int(vertex)) for vertex in line.split())
        for line in (FIXTURES / "edges.txt").read_text().splitlines()
    ]
    labels = dict.fromkeys(map(spell, range(0, 40, 2)), "even")  # finding them needs the same keys as then
    summary = ws.analyze(FIXTURES / name, directed=True, groups=table(labels.items(), ("vertex", "label")), **engine)
    oracle.assert_exactly(summary, oracle.true_values(arcs, labels))


def test_a_version_1_summary_opens_whole(cli, tmp_path):
    content = (FIXTURES / "summary.json").read_text()
    assert ws.Summary.from_json(content).to_dict() == json.loads(content)
    shutil.copy(FIXTURES / "summary.json", tmp_path)
    assert cli("report", tmp_path)[0] == cli("compare", tmp_path, tmp_path, "--fail-on-change")[0] == 0


def test_a_newer_summary_is_refused():
    with pytest.raises(ws.InputError, match="newer wedgespark"):
        ws.Summary.from_json('{"format_version": 2}')


def test_version_2_graphs_open(engine):
    """Never regenerate these either. Both were prepared from version 1's edges.txt."""
    arcs = [tuple(map(int, line.split())) for line in (FIXTURES / "edges.txt").read_text().splitlines()]
    two_mode = ws.analyze([FIXTURES.parent / "v2/two-mode", table(arcs)], two_mode=True, **engine)
    truth = oracle.quad_values([(("left", src), ("right", dst)) for src, dst in arcs])
    assert (two_mode.quads.four_cycles.value, two_mode.graph.edges) == (truth["quads.four_cycles"], len(set(arcs)))
    again = table([(f"NÄME {src}", f"näme {dst}") for src, dst in arcs])  # the same vertices, if they are folded
    oracle.assert_exactly(
        ws.analyze([FIXTURES.parent / "v2/folded", again], **engine), oracle.true_values(arcs, directed=False)
    )


def test_the_results_of_release_0_2_open_whole(cli, tmp_path):
    folder = FIXTURES.parent / "v2"
    for kind, name in ((ws.Summary, "summary.json"), (ws.Series, "series.json")):
        content = (folder / name).read_text()
        assert kind.from_json(content).to_dict() == json.loads(content)
        (tmp_path / name).mkdir()
        shutil.copy(folder / name, tmp_path / name)
        assert cli("report", tmp_path / name)[0] == 0


def test_version_4_graphs_open(engine):
    """Never regenerate this one either. It is version 1's edges.txt, with each id as two bytes."""
    lines = (FIXTURES / "edges.txt").read_text().splitlines()
    arcs = [tuple((int(vertex) * 257).to_bytes(2, "big") for vertex in line.split()) for line in lines]
    found = rows(ws.vertex_clustering([FIXTURES.parent / "v4/binary", table(arcs[:20])], **engine))
    assert found == sorted(row[:4] for row in oracle.vertex_rows(arcs))
