"""Self-contained HTML pages. matplotlib and Jinja2 are optional, so they are imported only here."""

from __future__ import annotations

import importlib.util
import pkgutil
from collections.abc import Sequence
from typing import Any

from wedgespark.errors import SetupError
from wedgespark.results import wording
from wedgespark.results.by_chance import with_chance
from wedgespark.results.comparison import Comparison, comparison_tables
from wedgespark.results.estimates import estimates_in, headlines, named_estimates, weighted_headlines
from wedgespark.results.figures import Figures
from wedgespark.support import foreign

SIGNATURE = "drawn by wedgespark"  # Every page and image holds this, so that --overwrite knows its own files.
Results = Sequence[tuple[str, Figures]]


def is_available() -> bool:
    return all(importlib.util.find_spec(package) for package in ("matplotlib", "jinja2"))


def require_packages() -> None:
    if not is_available():
        raise SetupError('drawing needs the extra "report": pip install matplotlib jinja2')


def render(template: str, **values: Any) -> bytes:
    import jinja2

    # This loader also works when the package is a zip.
    loader = jinja2.FunctionLoader(lambda name: (pkgutil.get_data(__name__, name) or b"").decode())
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["count"] = "{:,}".format
    page = environment.get_template(template).render(signature=SIGNATURE, wording=wording, **values)
    return page.encode(errors="backslashreplace")


def result_page(summary: Figures) -> bytes:
    require_packages()
    from wedgespark.output.report import drawings, plots

    summary = with_chance(summary)
    return render(
        "result.html",
        summary=summary,
        name=name_of(summary),
        headlines=headlines(summary),
        quads=estimates_in(summary.quads),
        weighted=weighted_headlines(summary),
        missed=any(not estimate.target_met for _, estimate in named_estimates(summary)),
        plots=plots.of_summary(summary),
        drawings=drawings,
        most_groups=plots.MOST_GROUPS,
    )


def name_of(summary: Figures) -> str:
    return ", ".join(wording.printable(path.rstrip("/").rpartition("/")[2]) for path in summary.run.inputs[:3])


def comparison_page(results: Results, comparison: Comparison) -> bytes:
    require_packages()
    from wedgespark.output.report import plots

    return render(
        "compare.html",
        results=results,
        comparison=comparison,
        tables=comparison_tables(comparison),
        plots=plots.series_panels(results),
    )


def series_image(results: Results, kind: str) -> bytes:
    require_packages()
    from wedgespark.output.report import plots

    return plots.series_image(results, kind, SIGNATURE)


def result_figure(summary: Figures) -> foreign.Figure:
    require_packages()
    from wedgespark.output.report import plots

    return plots.main_figure(with_chance(summary))
