"""Lets commands share a group of options, written once as a dataclass."""

from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from functools import wraps
from inspect import Parameter, signature
from typing import Annotated, Any, get_args, get_origin


@dataclass(frozen=True)
class Without:
    """In `Annotated[Group, Without(("seed",))]`, the options that this command does not offer."""

    names: tuple[str, ...]


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer is to see it: each field of a group is an option of its own."""
    groups: dict[str, tuple[Any, list[Parameter]]] = {}
    parameters: list[Parameter] = []
    for parameter in signature(command).parameters.values():
        if group := _group(parameter.annotation):
            groups[parameter.name] = group
        parameters += group[1] if group else [parameter.replace(kind=Parameter.KEYWORD_ONLY)]

    @wraps(command)
    def gathered(**given: Any) -> None:
        for name, (kind, options) in groups.items():
            given[name] = kind(**{option.name: given.pop(option.name) for option in options})
        command(**given)

    gathered.__signature__ = signature(command).replace(parameters=parameters)  # type: ignore[attr-defined]
    gathered.__annotations__ = {each.name: each.annotation for each in parameters}
    return gathered


def _group(annotation: Any) -> tuple[Any, list[Parameter]] | None:
    kind, *marks = get_args(annotation) if get_origin(annotation) is Annotated else (annotation,)
    if not is_dataclass(kind):
        return None
    return kind, [
        Parameter(field.name, Parameter.KEYWORD_ONLY, default=field.default, annotation=field.type)
        for field in fields(kind)
        if not any(field.name in mark.names for mark in marks)
    ]
