"""Small files that ask for huge amounts of memory or time. Each is read or refused, under a cap on both."""

import gzip
import io
import json
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pytest

from tests.graphs import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory needs Linux")
READ = """
import resource, sys, wedgespark as ws
resource.setrlimit(resource.RLIMIT_DATA, (4 << 30, 4 << 30))
resource.setrlimit(resource.RLIMIT_CPU, (120, 120))  # This only ends a run that would go on for hours.
for path in sys.argv[1:]:
    try:
        print(ws.read_edges(path, engine="numpy").num_rows, "rows", flush=True)
    except ws.InputError as error:
        print(repr(str(error)), flush=True)
"""
PADDING = 1 << 20


def workbook(cells, strings="<si><t>a</t></si>"):
    book, plain, changed = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    book.active.append(["a", "b"])
    book.save(plain)
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(changed, "w", zipfile.ZIP_DEFLATED) as archive:
        contents = {name: source.read(name) for name in source.namelist()}
        contents["xl/worksheets/sheet1.xml"] = f"<worksheet><sheetData>{cells}</sheetData></worksheet>"
        contents["xl/sharedStrings.xml"] = f"<sst>{strings}</sst>"
        for name, content in contents.items():
            archive.writestr(name, content)
    return changed.getvalue()


def npy(kind, shape):
    file = io.BytesIO()
    np.lib.format.write_array_header_1_0(file, {"descr": kind, "fortran_order": False, "shape": shape})
    return file.getvalue()


def npz():
    file = io.BytesIO()
    np.savez(file, row=[0], col=[1], data=[1], shape=[9 * 10**8] * 2, format="coo", padding=np.zeros(PADDING // 8))
    return file.getvalue()


def graphml(inner, start=""):
    return f'{start}<graphml><graph><edge source="a" target="b">{inner}</edge></graph></graphml>'


def cases():
    uses = "".join(f'<row r="{n}"><c r="A{n}" t="s"><v>0</v></c></row>' for n in range(1, 200_001))
    far = '<row r="1"><c r="A1"><v>1</v></c></row><row r="1048576"><c r="XFD1048576"><v>2</v></c></row>'
    default = f'<!DOCTYPE graphml [<!ATTLIST x y CDATA "{"z" * PADDING}">]>'
    return {
        "shared.xlsx": (workbook(uses, f"<si><t>{'x' * 30_000}</t></si>"), "limit"),
        "far.xlsx": (workbook(far), "limit"),
        "default.graphml": (graphml("<x/>" * 50_000, default), "limit"),
        "data.graphml": (graphml(f'<data key="k">{"words &amp; " * 8 * PADDING}</data>'), "1 rows"),
        "many.net": ("*Vertices 900000000\n*Edges\n" + "1 2\n" * (PADDING // 4), "limit"),
        "many.dl": ("dl n=900000000 format=edgelist1\ndata:\n" + "1 2\n" * (PADDING // 4), "limit"),
        "many.npz": (npz(), "limit"),
        "empty.npy": (npy("<U0", (10**10, 2)), "more cells"),
        "huge.npy": (npy("<i8", (10**30, 2)), "more cells"),
        "blank.gz": (gzip.compress(b"\n" * 16 * PADDING, 1) * 60, "no rows"),
        "comments.gz": (gzip.compress(b"#\n" * 8 * PADDING, 1) * 60, "no rows"),
        "late.gz": (gzip.compress(b"1 2\n" * 50) + gzip.compress(b"\n\n#\n" * 4 * PADDING, 1) * 12, "50 rows"),
        "blank.gml": ("graph [\n" + "\n" * 100_000 + "node [ id 1 ] edge [ source 1 target 1 ] ]", "2 rows"),
        "number.gml": (f"graph [ node [ id {'1' * 5000} ] ]", "damaged"),
        "large.gml.gz": (gzip.compress(b"graph [\n" + b" " * 65 * PADDING, 1), "limit"),
        "spaces.nt": (f"<a:a> <a:p> <a:b> .\n<a:a> <a:p> <a:b>{' ' * PADDING}x\n", "line 2"),
        "braces.txt": ("a b {}\n" * 60 + "a b" + " {" * PADDING + "\n", "61 rows"),
        "keys.json": (json.dumps([{"source": n, "target": 0, f"k{n}": 1} for n in range(50_000)]), "50000 rows"),
        "deep.json": ('{"nodes": [], "links": [{"source": ' + "[" * 900 + "]" * 900 + ', "target": 1}]}', "deep.json"),
        "surrogate.json": ('[{"source": 1, "target": 2, "\\ud800": 3}]', "surrogate"),
    }


@pytest.mark.long
def test_each_is_read_or_refused_at_once(file):
    all_cases = cases()
    paths = [file(content, name) for name, (content, _) in all_cases.items()]
    run = subprocess.run([sys.executable, "-c", READ, *paths], capture_output=True, text=True, cwd=ROOT)
    said = dict(zip(all_cases, run.stdout.splitlines(), strict=False))
    assert (run.returncode, len(said)) == (0, len(all_cases)), (said, run.stderr[-2000:])
    assert {name: said[name] for name, (_, expected) in all_cases.items() if expected not in said[name]} == {}
