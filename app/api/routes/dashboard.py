"""The dashboard's files. They hold no data, so they need no key."""

import gzip
import hashlib
import importlib.util
from functools import cache
from pathlib import Path

from fastapi import APIRouter, HTTPException, Request, Response

router = APIRouter(include_in_schema=False)

_FOLDER = Path(__file__).resolve().parents[2] / "dashboard"
_PAGE, _PLOTLY = "index.html", "plotly.min.js"
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
# Plotly adds an empty style element and fills it by script. This is the hash of no text.
_EMPTY_STYLE = "'sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU='"
_HEADERS = {
    "Content-Security-Policy": (
        f"default-src 'none'; script-src 'self'; style-src 'self' {_EMPTY_STYLE}; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Vary": "Accept-Encoding",
}


@router.api_route("/", methods=["GET", "HEAD"])
def page(request: Request) -> Response:
    return _reply(request, _PAGE, "no-cache")


@router.get("/static/{edition}/{name:path}")
def static_file(request: Request, edition: str, name: str) -> Response:
    if name == _PAGE or name not in _files():
        raise HTTPException(404)
    # During an upgrade another replica's page may ask. It gets this edition's file, but must not keep it.
    return _reply(request, name, "max-age=31536000, immutable" if edition == _edition() else "no-store")


def _reply(request: Request, name: str, caching: str) -> Response:
    headers = _HEADERS | {"Cache-Control": caching, "ETag": f'W/"{_edition()}"'}
    if headers["ETag"] in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    media_type = _MEDIA_TYPES[Path(name).suffix]
    if "gzip" in request.headers.get("accept-encoding", ""):
        return Response(_compressed(name), 200, headers | {"Content-Encoding": "gzip"}, media_type)
    return Response(_content(name), 200, headers, media_type)


@cache
def _files() -> dict[str, Path]:
    """Only these are served, so no request chooses a path."""
    paths = sorted(path for path in _FOLDER.rglob("*") if path.suffix in _MEDIA_TYPES)
    plotly = importlib.util.find_spec("plotly")
    if plotly is None or plotly.origin is None:
        raise RuntimeError("The dashboard's charts need the plotly package. Install rulstream again.")
    own = {path.relative_to(_FOLDER).as_posix(): path for path in paths}
    return own | {_PLOTLY: Path(plotly.origin).parent / "package_data" / _PLOTLY}


@cache
def _edition() -> str:
    """Part of every file's address, so that browsers may keep the files for good."""
    digest = hashlib.blake2b(digest_size=6)
    for path in _files().values():
        digest.update(path.read_bytes())
    return digest.hexdigest()


def _content(name: str) -> bytes:
    content = _files()[name].read_bytes()
    return content.replace(b"{edition}", _edition().encode()) if name == _PAGE else content


@cache
def _compressed(name: str) -> bytes:
    return gzip.compress(_content(name), compresslevel=5, mtime=0)
