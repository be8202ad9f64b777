"""What separates the fields of a line."""

from __future__ import annotations

import re
from collections import Counter

from wedgespark.reading.descriptions.options import WHITESPACE
from wedgespark.reading.detection import headers, words
from wedgespark.reading.detection.headers import Row
from wedgespark.reading.text import fields
from wedgespark.reading.text.head import Line
from wedgespark.reading.values.ids import is_number

# In order of trust: a name is less likely to hold a tab than a comma or a space.
_DELIMITERS = ("\t", "|", ";", ",", WHITESPACE)
EXCEL_SEPARATOR = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
_NETWORKX_ROW = re.compile(r"\S+ \S+ \{.*\}\s*")
_NUMBERS_THEN_COMMENT = re.compile(r"([-+\d.,;|\s]{0,1000}\d) +[#%]")
_SPACES_THEN_TAB = re.compile(r" *\d+ +\d+( +[-+.\deE]+)* *(\t[-+.\deE]+)+\s*")
_LINES_FOR_DELIMITER = 200


def usual_width(rows: list[Row]) -> int:
    """Finds the commonest number of fields, and on a tie the larger."""
    counts = Counter(len(row.fields) for row in rows)
    return max(counts, key=lambda width: (counts[width], width))


def split(text: str, delimiter: str) -> list[str]:
    if numbers := _NUMBERS_THEN_COMMENT.match(text):
        text = numbers[1]
    try:
        return fields.split(text, delimiter)
    except fields.OpenQuoteError:
        return text.split("\t") if delimiter == "\t" else [text]  # The parser judges it.


def rows_of(lines: list[Line], delimiter: str) -> list[Row]:
    rows = (Row(line, split(line.text, delimiter)) for line in lines)
    return [row for row in rows if any(row.fields)]


def choose(lines: list[Line], id_count: int = 2) -> str:
    texts = [line.text for line in lines if line.text.strip(' \t,;|"')]
    if not texts:
        return next((delimiter for delimiter in _DELIMITERS if lines and delimiter in lines[0].text), WHITESPACE)
    sample = texts[-_LINES_FOR_DELIMITER:]
    if 2 * sum(_NETWORKX_ROW.fullmatch(text) is not None for text in sample) > len(sample):
        return WHITESPACE
    by_delimiter = {delimiter: [split(text, delimiter) for text in sample] for delimiter in _DELIMITERS}

    def share_of_numeric_pairs(delimiter: str) -> float:
        ids = (row[:id_count] for row in by_delimiter[delimiter] if len(row) >= 2)
        return sum(all(map(is_number, pair)) for pair in ids) / len(sample)

    def share_of_even_rows(delimiter: str) -> float:
        widths = Counter(len(row) for row in by_delimiter[delimiter] if fields.filled_width(row) >= 2)
        return (widths.total() + max(widths.values(), default=0)) / 2 / len(sample)

    if all(_SPACES_THEN_TAB.fullmatch(text) for text in sample):
        return WHITESPACE
    for delimiter in _DELIMITERS:
        # Where there are tabs, a space belongs to a field, even between two numbers.
        if share_of_numeric_pairs(delimiter) >= 0.5 and (delimiter != WHITESPACE or share_of_even_rows("\t") < 0.5):
            return delimiter
    for delimiter in _DELIMITERS[:-1]:
        named = any(words.sure_pair(split(text, delimiter), id_count) for text in texts[: headers.MOST_TITLE_LINES])
        if named and share_of_even_rows(delimiter) >= 0.5:
            return delimiter
    best = max(_DELIMITERS[:-1], key=share_of_even_rows)
    share = share_of_even_rows(best)
    return best if share >= 0.5 or share > share_of_even_rows(WHITESPACE) else WHITESPACE
