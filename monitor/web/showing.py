"""A page as one browser is to see it."""

from typing import Any
from urllib.parse import unquote

from starlette.requests import Request
from starlette.responses import HTMLResponse, Response

from monitor.display.pages.templating import render
from monitor.web.access import Access

NAME_COOKIE = "sprtmon-by"
_HEADERS = {
    "cache-control": "no-store",
    "x-frame-options": "DENY",
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
}


def html(text: str, status: int = 200) -> Response:
    return HTMLResponse(text, status, _HEADERS)


def shown(request: Request, access: Access, template: str, code: int = 200, /, **values: Any) -> Response:
    may_write = access.may_write(request)
    visitor = {
        "may_write": may_write,
        "signs_in": access.has_forms and access.full is not None,
        "key": access.form_key if may_write else "",
        "name": unquote(request.cookies.get(NAME_COOKIE, "")),
        "query": request.url.query,
    }
    return html(render(template, visitor=visitor, **values), code)
