"""The templates that the page and the reports share."""

from jinja2 import Environment, PackageLoader, StrictUndefined

TEMPLATES = Environment(
    loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined
)


def render(template: str, **values: object) -> str:
    return TEMPLATES.get_template(template).render(values)
