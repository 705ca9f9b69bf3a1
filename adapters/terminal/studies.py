"""The two studies as text, from the very sections that their reports are made of."""

from collections.abc import Iterable, Iterator

from rich.console import RenderableType

from stopwise.adapters.exports.report import Section
from stopwise.adapters.exports.studies import crew_sections, simulation_sections
from stopwise.adapters.terminal.console import heading, table, text
from stopwise.planning.crew_sizes import CrewSizes
from stopwise.planning.simulation.results import Simulation
from stopwise.planning.wording import counted


def crew_text(study: CrewSizes) -> Iterator[RenderableType]:
    title = f"{study.system}, by the {study.method} method. The costs hold no wages."
    return _sections(title, crew_sections(study))


def simulation_text(result: Simulation) -> Iterator[RenderableType]:
    years = "1 year" if result.years == 1 else f"{result.years:g} years"
    title = f"{result.system}: {counted(result.runs, 'run')} of {years}, with seed {result.seed}"
    return _sections(title, simulation_sections(result))


def _sections(title: str, sections: Iterable[Section]) -> Iterator[RenderableType]:
    """A report without its charts."""
    yield text(title, "bold")
    for section in sections:
        yield heading(section.title)
        if grid := section.table:
            columns = (c if n < grid.text_columns else f">{c}" for n, c in enumerate(grid.columns))
            yield table(list(columns), grid.rows)
            yield from [""] if section.paragraphs else []
        yield from section.paragraphs
