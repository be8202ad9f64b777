"""Write the tables of docs/columns.md that come from the columns' own declarations."""

import re
from pathlib import Path

from wedgespark.cli import columns

PAGE = Path(__file__).resolve().parent.parent / "docs" / "columns.md"
_ROWS = re.compile(r"(?<=\| Column \| Needs \| Meaning \|\n\|---\|---\|---\|\n)(?:\|.*\n)+")


def text() -> str:
    of_vertices = {name for name, *_ in columns.of_vertices()}
    tables = (
        "".join(f"| `{name}`{' †' * (name in of_vertices)} | {needs} | {meaning} |\n" for name, needs, meaning in table)
        for table in (columns.of_features(), columns.of_pairs())
    )
    return _ROWS.sub(lambda _: next(tables), PAGE.read_text())


if __name__ == "__main__":
    PAGE.write_text(text())
