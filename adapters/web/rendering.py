"""The page's templates, which build on those of the reports."""

from fastapi.responses import HTMLResponse
from jinja2 import ChoiceLoader, PackageLoader

from stopwise.adapters.exports.html import LOADER, TEMPLATES

_TEMPLATES = TEMPLATES.overlay(
    loader=ChoiceLoader([PackageLoader("stopwise.adapters.web"), LOADER])
)


def html(template: str, **values: object) -> HTMLResponse:
    return HTMLResponse(_TEMPLATES.get_template(template).render(values))
