"""The one way to build HTML and SVG: Jinja2 templates, in which every value is escaped text."""

from importlib.resources import files

from jinja2 import Environment, FunctionLoader, StrictUndefined

from tpcert.problems.text import masked
from tpcert.problems.units import quantity


def render(template: str, **values: object) -> str:
    """`template` is a path within the package, such as pcb/machines/page.html."""
    return _ENVIRONMENT.get_template(template).render(values)


def _source(template: str) -> str:
    *folders, name = template.split("/")
    return files(".".join(["tpcert", *folders])).joinpath(name).read_text(encoding="utf-8")


_ENVIRONMENT = Environment(
    loader=FunctionLoader(_source),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
    # XML forbids control characters.
    finalize=lambda value: value if hasattr(value, "__html__") else masked(str(value)),
)
_ENVIRONMENT.filters["quantity"] = quantity
