"""Fill the templates. This is the one place where text is escaped."""

from base64 import b64encode

from jinja2 import Environment, PackageLoader, StrictUndefined

from service.report.page import Page
from service.text import visible


def _finalise(value: object) -> object:
    # Markup is a subclass of str, and comes only from the templates.
    return visible(value) if type(value) is str else value


_TEMPLATES = Environment(
    loader=PackageLoader("service.report"),
    autoescape=True,
    finalize=_finalise,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters["base64"] = lambda content: b64encode(content).decode()


def to_html(page: Page) -> str:
    return _TEMPLATES.get_template("page.html").render(page=page)
