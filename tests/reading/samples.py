"""A small valid file for each parser. Fuzzing starts from these."""

import bz2
import gzip
import io
import json
import zipfile
import zlib

import numpy as np
import pyarrow as pa
import pyarrow.parquet

EDGES = [(1, 2), (2, 3), (3, 1), (3, 4), (4, 5), (5, 3)]


def _lines(pattern, start="", end=""):
    return (start + "".join(pattern.format(*edge) + "\n" for edge in EDGES) + end).encode()


def _written(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def _zipped(file):
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo("edges.csv"), _lines("{},{}"))
        archive.writestr(zipfile.ZipInfo("notes.txt"), "words")


def _hadoop_block(text, codec):
    chunk = pa.compress(text, codec, asbytes=True)
    return len(text).to_bytes(4, "big") + len(chunk).to_bytes(4, "big") + chunk


def _matrix(start=""):
    rows = (" ".join(str(int((row, column) in EDGES)) for column in range(1, 6)) for row in range(1, 6))
    return (start + "\n".join(rows) + "\n").encode()


_NAMES = pa.table({"src": [f"v{src}" for src, _ in EDGES], "dst": [f"v{dst}" for _, dst in EDGES]})
_SPARSE = {"row": [0, 1, 2], "col": [1, 2, 0], "data": [1, 1, 1], "shape": [3, 3], "format": "coo"}
_LINKS = [{"source": src, "target": dst} for src, dst in EDGES]

SAMPLES = {
    "plain.txt": _lines("{}\t{}", "# A comment\n"),
    "named.csv": _lines('"n {}",n {},1.5,"a, b"', "source,target,weight,note\n"),
    "unnamed.csv": _lines("7,a{},a{},2024-01-01"),
    "times.csv": _lines("{0},{1},2024-01-0{0} 12:00:00", "from,to,time\n"),
    "wide.txt": _lines("{} {}").decode().encode("utf-16"),
    "plain.txt.gz": gzip.compress(_lines("{} {}"), mtime=0),
    "plain.txt.bz2": bz2.compress(_lines("{} {}")),
    "plain.txt.deflate": zlib.compress(_lines("{} {}")),
    "plain.txt.snappy": _hadoop_block(_lines("{} {}"), "snappy"),
    "plain.txt.lz4": _hadoop_block(_lines("{} {}"), "lz4_raw"),
    "lists.adjlist": b"1 2 3\n2 3\n3 4 5\n4 5\n6\n",
    "quoted.csv": _lines('{},{},"two\nlines"', "source,target,note\n"),
    "times-in-words.csv": _lines("{0},{1},1{0} Jan 2024 10:00 EST", "from,to,time\n"),
    "spaced.edgelist": _lines("n {} n {} {{}}"),
    "lists.jsonl": _lines('{{"src": {}, "dst": [{}, 9]}}'),
    "arcs.col": _lines("e {} {}", "c words\np edge 5 6\n"),
    "full.dl": _matrix("dl n=5 format=fullmatrix\nlabels:\na b c d e\ndata:\n"),
    "listed.dl": _lines("v{} v{} 1", "dl n=5 format=edgelist1\nlabels embedded\ndata:\n"),
    "index.txt": b"1 2 3 3 4 5 1 2\n2 3 1 4 5 3 5 4\n",
    "graph.gexf": _lines(
        '<edge source="{}" target="{}"/>', '<gexf><graph><node id="1"/><edges>', "</edges></graph></gexf>"
    ),
    "graph.gml": _lines(
        "edge [ source {} target {} w 1.5 ]", "graph [\n" + "".join(f"node [ id {n} ]\n" for n in range(1, 6)), "]"
    ),
    "graph.graphml": _lines(
        '<edge source="{}" target="{}"><data key="w">1</data></edge>',
        '<?xml version="1.0"?><graphml><key id="w" attr.name="weight"/><graph edgedefault="undirected"><node id="1"/>',
        "</graph></graphml>",
    ),
    "links.json": json.dumps({"nodes": [{"id": n} for n in range(1, 6)], "links": _LINKS}).encode(),
    "records.json": json.dumps(_LINKS).encode(),
    "neighbours.json": b'{"1": [2, 3], "2": [3], "3": []}',
    "rows.jsonl": _lines('{{"src": {}, "dst": {}}}'),
    "out.konect": _lines("{} {} +1 100", "% sym dynamic\n% 7 5 5\n", "1 2 -1 200\n"),
    "blocks.lgl": b"# a\nb 1.5\nc\n# b\nc\n# c\nd\n",
    "matrix.txt": _matrix(),
    "labelled.csv": b",a,b,c\na,0,1,1\nb,1,0,1\nc,1,1,0\n",
    "lists.graph": b"3 3\n2 3\n1 3\n1 2\n",
    "entries.mtx": _lines("{} {} 1.0", "%%MatrixMarket matrix coordinate real general\n5 5 6\n"),
    "written.edgelist": _lines("n{} n{} {{'weight': 1}}"),
    "pairs.npy": _written(lambda file: np.save(file, np.array(EDGES))),
    "sparse.npz": _written(lambda file: np.savez(file, **_SPARSE)),
    "triples.nt": _lines("<x:{}> <x:to> <x:{}> .", end='<x:1> <x:name> "one"@en .\n'),
    "edges.net": _lines("{} {} 1", '*Vertices 5\n1 "a"\n*Edges\n'),
    "matrix.net": _matrix("*Vertices 5\n*Matrix\n"),
    "names.parquet": _written(lambda file: pyarrow.parquet.write_table(_NAMES, file, compression="none")),
    "relations.sif": _lines("n{} pp n{}"),
    "mined.txt": _lines("e {} {}", "t 5 6\n" + "".join(f"v {n} 0\n" for n in range(1, 6))),
    "archive.zip": _written(_zipped),
}
