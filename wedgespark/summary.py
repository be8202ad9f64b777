"""The result of an analysis, and its forms: summary.json, text and a tidy table."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields, is_dataclass
from typing import TYPE_CHECKING, Any

from wedgespark.errors import InputError
from wedgespark.results.figures import (
    FORMAT_VERSION,
    DegreeBin,
    DegreeCount,
    DegreeRatio,
    Directed,
    Figures,
    GraphCounts,
    Group,
    Quads,
    Run,
    headlines,
    named_estimates,
)
from wedgespark.results.terminal import as_html, as_text
from wedgespark.results.wording import summary_tables, with_interval
from wedgespark.stats.estimate import Basis, Estimate, basis_of

if TYPE_CHECKING:
    import pyarrow as pa
    from pyspark.sql import DataFrame, SparkSession

# Every summary with quads has these. A measure that was added later may be missing.
_FIRST_QUADS = {"four_cycles", "four_cliques", "three_paths", "cycle_closure"}


@dataclass(frozen=True, repr=False)
class Summary(Figures):
    """Two summaries are equal when their numbers are, however and whenever they were run."""

    # The fields that an earlier release's file lacked, so that it is written back as it was.
    _absent: tuple[tuple[str, ...], ...] = field(default=(), compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The content of summary.json."""
        bases = {measure.name: basis_of(estimate) for measure, estimate in named_estimates(self)}
        sampling = {
            name: {key: value for key, value in basis._asdict().items() if value is not None}
            for name, basis in bases.items()
            if basis
        }
        content = {"format_version": self.format_version, **_plain(self), "sampling": sampling}
        for *above, name in self._absent:
            (content[above[0]] if above else content).pop(name, None)
        return content

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=1, allow_nan=False) + "\n"

    @classmethod
    def from_json(cls, text: str | bytes) -> Summary:
        """Open a summary.json of this or any earlier release."""
        try:
            content = json.loads(text)
            version = content["format_version"]
            if version <= FORMAT_VERSION:
                return _from_dict(content)
        except (ValueError, TypeError, KeyError, AttributeError) as error:
            raise InputError(f"it is not a whole wedgespark summary ({type(error).__name__}: {error}).") from None
        raise InputError(f"it has format version {version}, from a newer wedgespark. Upgrade wedgespark to open it.")

    def to_arrow(self) -> pa.Table:
        """A row for each estimate."""
        from wedgespark.results.tidy import tidy_table

        return tidy_table(self)

    def to_dataframe(self, spark: SparkSession | None = None) -> DataFrame:
        """A row for each estimate, with the same schema for any options, to append to a metrics table."""
        from wedgespark.engines.choice import engine_for

        frame: DataFrame = engine_for("spark", spark, None).to_table(self.to_arrow())
        return frame

    def __repr__(self) -> str:
        figures = ", ".join(f"{name}={with_interval(one, name)}" for name, one in list(headlines(self).items())[:3])
        return f"Summary(vertices={self.graph.vertices:,}, edges={self.graph.edges:,}, {figures})"

    def __str__(self) -> str:
        return as_text(summary_tables(self))

    def _repr_html_(self) -> str:
        return as_html(summary_tables(self))


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        return {one.name: _plain(getattr(value, one.name)) for one in fields(value) if not one.name.startswith("_")}
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, tuple) else value


def _build(kind: Any, content: Mapping[str, Any]) -> Any:
    """Fields that a later release adds are passed over."""
    known = {}
    for one in fields(kind):
        if not one.name.startswith("_") and (one.name in content or one.default is MISSING):
            value = content[one.name]
            if one.type in ("int", "float") and not isinstance(value, int | float):
                raise TypeError(f"{one.name} is not a number")
            known[one.name] = _build(Estimate, value) if one.type == "Estimate" else value
    return kind(**known)


def _from_dict(content: dict[str, Any]) -> Summary:
    def each(kind: Any, name: str) -> Any:
        return None if content.get(name) is None else tuple(_build(kind, item) for item in content[name])

    def by_code(estimates: Mapping[str, Any]) -> dict[str, Estimate]:
        return {code: _build(Estimate, estimate) for code, estimate in estimates.items()}

    directed = content.get("directed")
    if directed is not None:
        closures = {name: by_code(estimates) for name, estimates in directed["closures"].items()}
        directed = Directed(directed["wedges"], by_code(directed["triangles"]), closures)
    parts = {
        "run": _build(Run, {**content["run"], "inputs": tuple(content["run"]["inputs"])}),
        "graph": _build(GraphCounts, content["graph"]),
        "degree_bins": each(DegreeBin, "degree_bins") or (),
        "directed": directed,
        "quads": content.get("quads") and _build(Quads, content["quads"]),
        "groups": each(Group, "groups"),
        "degree_distribution": each(DegreeCount, "degree_distribution") or (),
        "degree_ratios": each(DegreeRatio, "degree_ratios") or (),
        "warnings": tuple(map(str, content.get("warnings", ()))),
        "side_degrees": content.get("side_degrees")
        and {side: tuple(_build(DegreeCount, one) for one in own) for side, own in content["side_degrees"].items()},
    }
    if parts["quads"] and (lacking := _FIRST_QUADS - content["quads"].keys()):
        raise KeyError(min(lacking))
    summary: Summary = _build(Summary, {**content, **parts})
    absent = [(name,) for name in ("warnings", "side_degrees", "quads") if name not in content]
    kinds = {"graph": GraphCounts, "run": Run, "quads": Quads}
    inner = [(part, one.name) for part, kind in kinds.items() if content.get(part) for one in fields(kind)]
    object.__setattr__(summary, "_absent", (*absent, *(path for path in inner if path[1] not in content[path[0]])))
    for measure, estimate in named_estimates(summary):
        if basis := content.get("sampling", {}).get(measure.name):
            object.__setattr__(estimate, "_basis", Basis(**{key: basis[key] for key in Basis._fields if key in basis}))
    return summary
