"""`stopwise simulate`: live through some years under each policy."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from stopwise.daemon.cli import options
from stopwise.daemon.cli.daemon_options import UNAVAILABLE
from stopwise.planning.faults import Fault, InputError


def command(
    system: options.SystemFile,
    years: Annotated[float, Option(metavar="N", help="How long each run lasts.")],
    runs: Annotated[int, Option(metavar="N", help="More runs narrow the intervals.")] = 4,
    at: options.At = None,
    policy: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="run-to-failure, individual, classic or joint. Can be repeated. Default: all.",
        ),
    ] = None,
    crew: options.Crew = None,
    max_downtime: options.MaxDowntime = None,
    truth: Annotated[
        Path | None,
        Option(metavar="SYSTEM", help="Fail by this file's lifetimes, unknown to the planner."),
    ] = None,
    learn: Annotated[
        bool, Option("--learn", help="Let the planner learn lifetimes from the failures.")
    ] = False,
    replan_every: Annotated[
        str | None,
        Option(metavar="TIME", help="Replan so often with no news. Default: 1/4 of the horizon."),
    ] = None,
    effort: Annotated[
        float | None,
        Option(metavar="TIMES", help="The search's work. Default: a tenth of the file's."),
    ] = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    dask: Annotated[
        str | None,
        Option(envvar="STOPWISE_DASK", metavar="ADDRESS", help="Run on this Dask scheduler."),
    ] = None,
    as_json: options.AsJson = False,
    out: options.Report = None,
) -> None:
    """Live through years of random failures under each policy, and compare what they cost."""
    from stopwise.adapters.exports import files
    from stopwise.adapters.system_file.load import load_system
    from stopwise.adapters.terminal.console import show, show_json, tell
    from stopwise.adapters.terminal.progress import shown_progress
    from stopwise.adapters.terminal.studies import simulation_text
    from stopwise.adapters.workers.base import WorkerLostError
    from stopwise.adapters.workers.pool import open_pool
    from stopwise.daemon.cli.overrides import as_options, request_from
    from stopwise.daemon.cli.working import cores
    from stopwise.planning.simulation.study import POLICIES, USUAL_EFFORT, simulate

    if out:
        files.check_destination(out, files.REPORT_SUFFIXES)
    request = request_from(
        system, at, crew=crew, max_downtime=max_downtime, seed=seed, effort=effort
    )
    believed, search = request.system, request.system.search
    if learn and not believed.learning.enabled:
        raise InputError(Fault("--learn", "the system file has switched learning off"))
    if effort is None:
        search = search.model_copy(update={"effort": search.effort * USUAL_EFFORT})
    request = replace(request, system=believed.replace(search=search), learn=learn)
    true_system, every = load_system(truth) if truth else None, _hours(replan_every)
    policies = list(dict.fromkeys(policy or POLICIES))
    with (
        as_options("years", "runs", "policy", "truth", "replan_every"),
        shown_progress() as progress,
        open_pool(workers or (2 * runs if dask else cores()), dask) as pool,
    ):
        request = replace(request, progress=progress, executor=pool)
        try:
            result = simulate(request, years, runs, policies, true_system, every)
        except WorkerLostError as error:
            tell(f"The simulation cannot go on: {error}")
            raise Exit(UNAVAILABLE) from None
    if as_json:
        show_json(result)
    else:
        show(*simulation_text(result))
    if out:
        files.write_simulation_report(result, out)


def _hours(text: str | None) -> float | None:
    from stopwise.planning.values import parse_hours

    try:
        return None if text is None else parse_hours(text)
    except ValueError as error:
        raise InputError(Fault("--replan-every", str(error))) from None
