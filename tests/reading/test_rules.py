"""Each rule for the choice of columns has a table on which it is the first to speak."""

import random

import pytest

from tests.graphs import social
from wedgespark.reading.descriptions.format import Draft, SampledRows
from wedgespark.reading.descriptions.layout import Layout
from wedgespark.reading.descriptions.options import Request
from wedgespark.reading.detection import rules
from wedgespark.reading.detection.question import Question

ARCS = random.Random(0).sample(social(200, 3), 600)
# A case has the fields of its rows, its header, other facts, and the pair that is taken, or None if the user is asked.
CASES = {
    rules.the_format_says: ("{k} {a} {b}", None, {"has_known_ends": True}, (0, 1)),
    rules.the_user_says: ("{a} {b} {k}", None, {"src": 2, "dst": 0}, (2, 0)),
    rules.a_vertex_comes_before_its_label: ("{i} g{k} {a}", None, {"id_count": 1}, (0, 1)),
    rules.the_header_names_two_graphs: ("{k} v{a} {k}0 v{b}", "from_bank account to_bank account", {}, None),
    rules.the_header_says: ("{k} {b} {a}", "kind target source", {}, (2, 1)),
    rules.there_is_nothing_to_compare: ("{a} w{i}", None, {}, (0, 1)),
    rules.row_numbers_give_way: ("{i} {a} {b}", None, {}, (1, 2)),
    rules.rising_times_give_way: ("{time} {later} v{a} v{b}", None, {}, (2, 3)),
    rules.a_plausible_pair_stands: ("{a} {b} {k}", None, {}, (0, 1)),
    rules.attributes_give_way: ("0.{i}5 {a} {b}", None, {}, (1, 2)),
    rules.strangers_give_way: ("v{a} likes{k} v{b}", None, {}, (0, 2)),
    rules.a_sorted_start_proves_nothing: ("{layer} {a} {b}", None, {"is_spread": False}, (0, 1)),
    rules.a_weight_is_no_rival: ("{rare} {a} {weight}", None, {}, (0, 1)),
    rules.integers_that_meet_may_be_ends: ("{rare} {a} {b}", None, {}, (0, 1)),
}


def question_of(fields, header, facts):
    rows = [
        fields.format(
            a=a, b=b, i=i, k=i % 3, layer=1 + i // 200, weight=b * (i % 3 > 0), time=17 * 10**8 + i,
            later=17 * 10**8 + i + 5, rare=1 if i == 0 else 10**6 + i // 2,
        ).split()
        for i, (a, b) in enumerate(ARCS)
    ]  # fmt: skip
    facts = dict(facts)
    layout = Layout("a", 1, rows_estimate=len(rows), width=len(rows[0]), names=header and tuple(header.split()))
    sample = SampledRows([rows], facts.pop("is_spread", True))
    draft = Draft(layout, None, lambda: sample, has_known_ends=facts.pop("has_known_ends", False))
    return Question([draft], Request(**facts))


@pytest.mark.parametrize("rule", rules.RULES, ids=lambda rule: rule.__name__)
def test_the_rule_speaks_first(rule):
    *table, expected = CASES[rule]
    question = question_of(*table)
    assert next(one for one in rules.RULES if one(question)) is rule
    ruling = rules.ruling_on(question)
    assert (ruling.pair if isinstance(ruling, rules.Take) else None) == expected


def test_where_no_rule_speaks_the_user_is_asked():
    question = question_of("{layer} {a} {b}", None, {})
    assert not any(rule(question) for rule in rules.RULES)
    assert rules.ruling_on(question).pairs == [(1, 2), (0, 1)]
