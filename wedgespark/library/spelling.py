"""Messages are written with the command's flags. This gives them with keywords to someone who called a function."""

from __future__ import annotations

import re
from collections.abc import Mapping

_QUOTED = r"""'[^'\n]*'|"[^"\n]*\""""
# After a flag, these words go on with the sentence. Any other is the flag's value.
_PROSE = (
    "and|or|must|needs?|is|are|was|with|without|to|does|if|in|for|of|has|so|allows|applies|names|exclude|stands|"
    "would|may|can|cannot|too|as|when|takes|gives|says|the|an?|that|which|on|only|leaves|both|instead|there|have|sizes"
)
_VALUE = rf"{_QUOTED}|[.,](?=\s|$)|(?!--|(?:{_PROSE})\b)[^\s,;()]*[^\s,;().:]"
_ENDS = rf"--src (?!and )({_QUOTED}|\S+) --dst ({_QUOTED}|\w+)"  # Columns can be called `from` and `to`.
_FLAG = re.compile(
    rf"(?<![^\s(])(?:{_QUOTED}|{_ENDS}|--(?P<no>no-)?(?P<name>[a-z]+(?:-[a-z]+)*)(?![\w/])(?: (?P<value>{_VALUE}))?)"
)
_TWO_KEYWORDS = re.compile(r"\0 \0")


def with_keywords(message: str, is_switch: Mapping[str, bool]) -> str:
    """Takes the function's keywords, and for each whether it is true or false. Other flags and quoted text stay."""

    def spelled(found: re.Match[str]) -> str:
        name, value = (found["name"] or "").replace("-", "_"), found["value"]
        rest = f" {value}" if value else ""
        if found[1] and "src" in is_switch:
            return f"\0src={_literal(found[1])}, dst={_literal(found[2])}\0"
        if name == "all" and "top" in is_switch:
            return f"\0top=None\0{rest}"
        if name not in is_switch:
            return found[0]
        if is_switch[name]:
            return f"\0{name}={not found['no']}\0{rest}"
        return f"\0{name}={_literal(value) if value else ''}\0"

    # Zeros mark each keyword's ends, so that two in a row get a comma between them.
    return _TWO_KEYWORDS.sub(", ", _FLAG.sub(spelled, message.replace("\0", "\\0"))).replace("\0", "")


def _literal(word: str) -> str:
    return word if re.fullmatch(rf"-?\d[\d,]*(\.\d+)?|{_QUOTED}", word) else f'"{word}"'
