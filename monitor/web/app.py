"""The application: its routes, and how each kind of error is answered."""

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp

from monitor import __version__
from monitor.campaign.local import LocalCampaign
from monitor.core.errors import InputError
from monitor.service.writer import Writer
from monitor.web.access import Access
from monitor.web.api import News, add_reading_routes, add_writing_routes
from monitor.web.bodies import reply
from monitor.web.gates import add_gate_routes
from monitor.web.guard import Guard
from monitor.web.operations import add_operations_routes
from monitor.web.page import add_page_routes
from monitor.web.painter import Painter
from monitor.web.submitting import add_form_routes
from storage.errors import StoreError

_EXPECTED = (InputError, RequestValidationError, HTTPException, StoreError, ClientDisconnect)


async def _answer(request: Request, error: Exception) -> Response:
    if isinstance(error, InputError):
        event = None if error.index is None else error.index + 1
        return reply({"error": str(error), "event": event, "field": error.field}, error.status)
    if isinstance(error, RequestValidationError):
        problem = error.errors()[0]
        field = next(part for part in reversed(problem["loc"]) if isinstance(part, str))
        return reply({"error": f"{field}: {problem['msg']}", "field": field}, 422)
    if isinstance(error, HTTPException):
        return reply({"error": error.detail}, error.status_code, dict(error.headers or {}))
    if isinstance(error, StoreError):
        return reply({"error": str(error)}, 503, {"retry-after": "1"})
    return reply({"error": "the request was cut short"}, 400)


def create_app(campaign: LocalCampaign, writer: Writer, painter: Painter, news: News, access: Access) -> ASGIApp:
    # FastAPI's own documentation pages load scripts from another host.
    app = FastAPI(title="sprtmon", version=__version__, docs_url=None, redoc_url=None, redirect_slashes=False)
    add_writing_routes(app, campaign, writer)
    add_reading_routes(app, campaign, news)
    add_gate_routes(app, campaign, access)
    add_operations_routes(app, campaign)
    add_page_routes(app, campaign, painter, access)
    add_form_routes(app, campaign, access)
    for kind in _EXPECTED:
        app.add_exception_handler(kind, _answer)
    if access.full:
        document = app.openapi()
        document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        document["security"] = [{"token": []}]
    return Guard(app, access)
