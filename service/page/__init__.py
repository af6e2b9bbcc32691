"""The page at `/`: static files that use only the public API, by relative addresses."""

from pathlib import Path

from fastapi import APIRouter, HTTPException, Response

router = APIRouter(include_in_schema=False)

_FOLDER = Path(__file__).with_name("static")
# In the wheel the examples sit inside the package; in a checkout, beside it.
_PACKAGE = Path(__file__).parents[1]
EXAMPLES = (
    _PACKAGE / "examples" if (_PACKAGE / "examples").exists() else _PACKAGE.parent / "examples"
)
_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_FILES = {path.name: path for path in _FOLDER.iterdir() if path.suffix in _MEDIA_TYPES}
# A report is fetched with the key and shown from a blob, which inherits this policy: hence the
# inline styles and the images as data.
_POLICY = (
    "default-src 'none'; script-src 'self'; connect-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data:; frame-src blob:; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'self'"
)
_HEADERS = {"Content-Security-Policy": _POLICY, "Cache-Control": "no-cache"}


@router.api_route("/", methods=["GET", "HEAD"])
def front_page() -> Response:
    return page_file("index.html")


@router.get("/page/{name}")
def page_file(name: str) -> Response:
    if name not in _FILES:
        raise HTTPException(404)
    path = _FILES[name]
    return Response(path.read_bytes(), media_type=_MEDIA_TYPES[path.suffix], headers=_HEADERS)


@router.get("/page/examples/{name}")
def example_file(name: str) -> Response:
    if name not in {path.name for path in EXAMPLES.glob("*.csv")}:
        raise HTTPException(404)
    return Response((EXAMPLES / name).read_bytes(), media_type="text/csv")
