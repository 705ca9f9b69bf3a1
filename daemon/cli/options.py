"""The arguments and options that several commands share. Light to import."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

BAD_INPUT = 2
NO_PLAN = 3

SystemFile = Annotated[Path, Argument(metavar="SYSTEM", help="A system file.", show_default=False)]
AsJson = Annotated[bool, Option("--json", help="Print JSON instead of text.")]
At = Annotated[
    str | None,
    Option(metavar="TIME", help="Start then, as in 2027-01-04T06:00. Default: now."),
]
Method = Annotated[
    str | None,
    Option(metavar="NAME", help="joint, classic, condition, multistate or production."),
]
Crew = Annotated[
    list[str] | None,
    Option(metavar="N", help="People on each shift; or TRADE=N, once for each trade to change."),
]
MaxDowntime = Annotated[
    str | None,
    Option(metavar="HOURS", help="The production that stops may cost, in place of the file's."),
]
Floor = Annotated[
    float | None,
    Option(metavar="CHANCE", help="multistate: the reliability floor, in place of the file's."),
]
TimeLimit = Annotated[
    float | None,
    Option(metavar="SECONDS", help="Cut each search short after so long."),
]
Seed = Annotated[int | None, Option(metavar="N", help="The seed of all random choices.")]
Effort = Annotated[
    float | None,
    Option(metavar="TIMES", help="The search's work, as a multiple of the usual."),
]
Workers = Annotated[
    int | None,
    Option(min=1, max=256, metavar="N", help="Processes to use. Default: one for each core."),
]
Report = Annotated[
    Path | None,
    Option("--out", metavar="FILE", help="Also write a one-file report, named *.html."),
]
