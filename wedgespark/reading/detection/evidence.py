"""Whether the data bears out a pair of columns as the two ends.

The ends draw on the same values. A relation has few values, a time rises and a weight repeats. Small integers
meet by chance, so they prove less than words do, and a pair is given up only for a reason that can be named.
"""

from __future__ import annotations

from collections.abc import Sequence
from enum import Enum
from itertools import combinations
from typing import NamedTuple

from wedgespark.reading.descriptions.format import SampledRows
from wedgespark.reading.detection import profiles
from wedgespark.reading.detection.profiles import DATE, FRACTION, TEXT, Profile, overlap, shared

Pair = tuple[int, int]
_MOST_COLUMNS = 64


class Finding(Enum):
    STANDS = "nothing speaks against the pair"
    DOUBTFUL = "it may be right, but another is likelier"
    UNLESS_FEW_SOURCES = "the same, but the sample saw too little of the first column to tell"
    REPLACED = "it is wrong, and the other is clearly right"
    PROBABLY_REPLACED = "its columns share no value, and the other is likely right"
    UNSETTLED = "it is probably wrong, and no other is certain"


class Verdict(NamedTuple):
    finding: Finding
    rivals: Sequence[Pair] = ()


class Evidence:
    def __init__(self, sample: SampledRows, width: int) -> None:
        self._is_spread = sample.is_spread
        self.columns = [
            Profile([[row[at] if at < len(row) else "" for row in run] for run in sample.runs]) for at in range(width)
        ]

    def _of(self, pair: Pair) -> tuple[Profile, Profile]:
        return self.columns[pair[0]], self.columns[pair[1]]

    def can_be_ends(self, pair: Pair) -> bool:
        return not any(column.kind in (DATE, FRACTION) for column in self._of(pair))

    def is_attribute(self, pair: Pair) -> bool:
        return all(column.has_few_values for column in self._of(pair))

    def _has_row_numbers(self, pair: Pair) -> bool:
        return any(column.counts_up for column in self._of(pair))

    def _are_clocks(self, pair: Pair) -> bool:
        return all(column.is_clock for column in self._of(pair))

    def values(self, pair: Pair) -> int:
        return len(self.columns[pair[0]].distinct | self.columns[pair[1]].distinct)

    def missing(self, pair: Pair) -> int:
        return sum(column.missing for column in self._of(pair))

    def likeness(self, pair: Pair) -> float:
        """Above 0 if the two columns could be the ends."""
        one, other = self._of(pair)
        if not (one.can_hold_ids and other.can_hold_ids) or (one.is_clock and other.is_clock and one.rises):
            return 0
        are_alike, met = profiles.are_spread_alike(one, other), shared(one, other)
        if TEXT in (one.kind, other.kind):
            is_shown = one.kind == other.kind and met >= min(3, len(one.values) // 2 + 1)
        else:
            is_shown = met >= 2 and overlap(one, other) >= 0.25
        return overlap(one, other) + 0.1 * are_alike if is_shown or are_alike else 0

    def could_meet(self, pair: Pair) -> bool:
        one, other = self._of(pair)
        return not self.missing(pair) > len(one.values) / 10 and bool(
            self.likeness(pair) or profiles.cover_each_other(one, other)
        )

    def same_graph(self, pair: Pair, other: Pair) -> bool:
        return any(
            all(profiles.are_synonyms(*self._of(both)) for both in zip(pair, turned, strict=True))
            for turned in (other, other[::-1])
        )

    def rivals(self, pair: Pair, candidates: Sequence[int]) -> list[Pair]:
        """The likeliest other pairs, one for each graph that they would give."""
        usable = [at for at in candidates if self.columns[at].can_hold_ids][:_MOST_COLUMNS]
        scores = {
            one: score for one in combinations(usable, 2) if set(one) != set(pair) and (score := self.likeness(one))
        }
        for is_minor in (self._has_row_numbers, self.is_attribute, self._are_clocks):
            scores = {one: score for one, score in scores.items() if not is_minor(one)} or scores
        best = max(scores.values(), default=0)
        found: list[Pair] = []
        for one in sorted((one for one in scores if 2 * scores[one] >= best), key=lambda one: (self.missing(one), one)):
            if not any(self.same_graph(one, other) for other in found):
                found.append(one)
        return sorted(found, key=lambda one: -self.values(one))

    def judge(self, pair: Pair, candidates: Sequence[int]) -> Verdict:
        rivals = self.rivals(pair, candidates)
        finding = self._weigh(pair, rivals[0]) if rivals else Finding.STANDS
        is_replaced = finding in (Finding.REPLACED, Finding.PROBABLY_REPLACED)
        if is_replaced and rivals[1:] and 2 * self.values(rivals[1]) > self.values(rivals[0]):
            finding = Finding.UNSETTLED
        return Verdict(finding, rivals)

    def _weigh(self, pair: Pair, rival: Pair) -> Finding:
        one, other = self._of(pair)
        odd = [self.columns[at] for at in pair if at not in rival]
        if self.likeness(pair) or profiles.cover_each_other(one, other):
            return self._weigh_plausible(pair, rival, odd)
        if self.likeness(rival) <= 2 * overlap(one, other) and not any(column.counts_up for column in odd):
            return Finding.STANDS
        is_minor = self.is_attribute(rival) and 2 * self.values(rival) < min(len(one.distinct), len(other.distinct))
        if is_minor and not any(column.looks_like_an_attribute for column in odd):
            return Finding.STANDS
        if self._is_shown_wrong(pair, rival, odd):
            return Finding.REPLACED
        are_few = [2 * len(column.distinct) <= self.values(rival) for column in odd]
        are_words = self.columns[rival[0]].kind == TEXT
        if not shared(one, other) or (are_words and 10 * shared(one, other) <= shared(*self._of(rival))):
            if all(
                few or column.is_unique or (column.rises and are_words)
                for few, column in zip(are_few, odd, strict=True)
            ):
                is_relation = all(are_few) and all(column.kind == TEXT for column in odd) and pair[0] in rival
                return Finding.REPLACED if are_words or is_relation else Finding.PROBABLY_REPLACED
            return Finding.DOUBTFUL
        if not self._is_spread and one.rises and one in odd:
            return Finding.UNLESS_FEW_SOURCES
        if any(column.repeats_like_a_weight for column in self._of(rival) if column not in (one, other)):
            return Finding.DOUBTFUL if overlap(*self._of(rival)) >= 0.6 and all(are_few) else Finding.STANDS
        is_layer = all(4 * len(column.distinct) <= self.values(rival) for column in odd)
        return Finding.UNSETTLED if is_layer and overlap(*self._of(rival)) >= 0.6 else Finding.DOUBTFUL

    def _weigh_plausible(self, pair: Pair, rival: Pair, odd: list[Profile]) -> Finding:
        one, other = self._of(pair)
        if one.counts_up != other.counts_up and any(column.counts_up for column in odd) and len(one.values) >= 8:
            is_weight = any(column.repeats_like_a_weight or column.has_few_values for column in self._of(rival))
            # There are far more rows than the rival has ids.
            if not is_weight and len(one.values) >= 2.5 * self.values(rival):
                return Finding.REPLACED
            return Finding.STANDS if is_weight and len(one.values) > 30 else Finding.UNSETTLED
        are_times = one.is_clock and other.is_clock and not any(column.is_clock for column in self._of(rival))
        if are_times and one.rises and other.rises:
            return Finding.PROBABLY_REPLACED
        is_minor = (one.has_few_values or other.has_few_values) and self.values(rival) > 2 * self.values(pair)
        is_outdone = are_times and self.likeness(rival) > 2 * self.likeness(pair) and not self.is_attribute(rival)
        has_few = any(column.has_few_values and 2 * len(column.distinct) < self.values(rival) for column in odd)
        # Any sorted edge list looks like that.
        has_few = has_few and not (one.rises and profiles.cover_each_other(one, other))
        is_outdone |= has_few and self.likeness(rival) > 1.5 * self.likeness(pair) and self._is_spread
        return Finding.DOUBTFUL if is_outdone or is_minor else Finding.STANDS

    def _is_shown_wrong(self, pair: Pair, rival: Pair, odd: list[Profile]) -> bool:
        """Whether one of the pair is plainly something else."""
        one, other = self._of(pair)
        repeats = len(one.distinct) < len(one.values)
        if repeats and len(one.distinct) > 1 and profiles.are_synonyms(one, other) and not self.likeness(pair):
            return True  # The two columns are an id and its name.
        return any(column.looks_like_an_attribute for column in odd)
