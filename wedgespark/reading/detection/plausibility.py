"""Whether the first edges of a reading look like a graph, and how they are shown to the user."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

Edges = Sequence[tuple[Any, Any]]

# These belong to a language that was taken for ids, as happens to DOT or to source code.
_SYNTAX = re.compile(r"[{}=]|->|--|/\*|\*/|//")
_EDGES_SHOWN = 3


def bad_rows_allowed(good_rows: int) -> int:
    """Skipping is for stray damage. If it would drop more than this, the file is being read in the wrong way."""
    return max(good_rows // 10, min(good_rows // 2, 2))


def is_a_graph(edges: Edges, *, two_mode: bool = False) -> bool:
    loops = 0 if two_mode else sum(src == dst for src, dst in edges)
    with_syntax = sum(any(isinstance(end, str) and _SYNTAX.fullmatch(end) for end in edge) for edge in edges)
    return 2 * loops < len(edges) and not with_syntax


def preview(edges: Edges) -> str:
    shown = (" -> ".join(repr(end[:30]) if isinstance(end, str) else str(end) for end in edge) for edge in edges)
    return ", ".join(text for text, _ in zip(shown, range(_EDGES_SHOWN), strict=False))
