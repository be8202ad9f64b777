"""Files as people keep them, with counts from other readers."""

import re

import pytest

import wedgespark as ws
from tests.graphs import counts

COUNTS = ("vertices", "edges", "triangles")
# The reader is known to fall short on these. The marks are strict, so mending a file fails until it is taken off.
KNOWN_FAULTS = {
    "amlsim-tx.csv": "The header's `start` and `end` are times, and are taken for the ends.",
    "sipri-trade_register.csv": "Supplier and Recipient lose to other columns, and the advice is wrong.",
    "baskets-optimisation.csv": "Rows of baskets are not read.",
    "coursera-chess_graph.txt": "Fields that are split by spaces and then a tab are refused.",
    "mmp-links.csv": "A line break in an unused quoted column is refused.",
    "unix.dot": "DOT is refused with advice that does not fit.",
}


@pytest.fixture
def known_faults(public_input, request):
    if reason := KNOWN_FAULTS.get(public_input[0].name):
        request.applymarker(pytest.mark.xfail(reason=reason, strict=True))


def check_format(path, known, engine):
    if "vertices" not in known:
        with pytest.raises(ws.InputError, match=known.get("refuse") or known["message"]):
            ws.analyze(path, **engine)
    if "refuse" not in known:
        skipped = int(known["message"].split()[1]) if "message" in known else 0
        found = counts(ws.analyze(path, exact=True, skip_rows=skipped, **engine))
        assert found == tuple(known.get("after_skipping_it", known)[name] for name in COUNTS)


def check_input(path, known, engine):
    """The right graph at once or, where a warning or a refusal is allowed, with the flags that it names."""
    if known["refusal"] == "required":
        with pytest.raises(ws.InputError, match="ends early"):
            ws.analyze(path, **engine)
        return
    expected = tuple(known[name] for name in COUNTS)
    try:
        summary = ws.analyze(path, exact=True, **engine)
    except ws.InputError as refusal:
        if known["refusal"] != "allowed" or "--src" not in known.get("flags", ()):
            raise
        _, src, _, dst, *others = known["flags"]
        if f"--src {src} --dst {dst}" not in str(refusal):
            raise
        summary = ws.analyze(path, exact=True, src=src, dst=dst, two_mode="--two-mode" in others, **engine)
    assert counts(summary) == expected or known["refusal"] == "allowed"
    if counts(summary) != expected or ("left" in known and summary.graph.left_vertices is None):
        flag, column = re.search(r"[Pp]ass --(two-mode|drop-zeros) (\w+)", summary.warnings[0]).groups()
        advised = {"two_mode": True} if flag == "two-mode" else {"drop_zeros": column}
        summary = ws.analyze(path, exact=True, **advised, **engine)
        assert (counts(summary), summary.warnings) == (expected, ())
    if "left" in known:
        assert (summary.graph.left_vertices, summary.graph.right_vertices) == (known["left"], known["right"])
        assert summary.quads.four_cycles.value == known["four_cycles"]


def test_formats(public_format):
    check_format(*public_format, {"engine": "numpy"})


def test_inputs(public_input, known_faults):
    check_input(*public_input, {"engine": "numpy"})


@pytest.mark.slow
def test_formats_on_spark(public_format, spark):
    check_format(*public_format, {"spark": spark})


@pytest.mark.slow
def test_inputs_on_spark(public_input, known_faults, spark):
    check_input(*public_input, {"spark": spark})
