"""The live page's routes. They only read."""

from typing import Annotated
from urllib.parse import parse_qs

from fastapi import FastAPI, Query, Request, Response
from starlette.responses import HTMLResponse, RedirectResponse

from monitor.campaign.local import LocalCampaign
from monitor.campaign.read.view import Filter, Order
from monitor.core.errors import NotFoundError
from monitor.core.events import Name
from monitor.display.pages import facts
from monitor.display.pages.sparklines import Sparklines
from monitor.display.pages.templating import render
from monitor.web.api import Ordinal
from monitor.web.bodies import Bodies
from monitor.web.guard import Token
from monitor.web.painter import Painter
from monitor.web.schemas import replies

Text = Annotated[str, Query(max_length=200, pattern=r"^[^\x00]*$")]
_HEADERS = {"cache-control": "no-store", "x-frame-options": "DENY", "x-content-type-options": "nosniff"}
_FIRST_EVENT = '{"component": "api", "kind": "failure", "t": 12.5}'


def _html(text: str, status: int = 200) -> Response:
    return HTMLResponse(text, status, _HEADERS)


def add_page_routes(app: FastAPI, campaign: LocalCampaign, painter: Painter, token: Token | None) -> None:
    sparklines = Sparklines()

    @app.get("/", include_in_schema=False)
    def page(
        request: Request,
        component: Name | None = None,
        search: Text = "",
        show: Text = "",
        sort: Order = "urgency",
        page: int = 1,
    ) -> Response:
        painter.warm_up()
        if component is None:
            asked = {"search": search, "show": show, "address": str(request.base_url), "guarded": bool(token)}
            found = facts.overview(campaign, Filter(search, show), sort, page, sparklines)
            return _html(render("overview", **found, **asked, first_event=_FIRST_EVENT))
        try:
            return _html(render("component", **facts.component(campaign, component, page)))
        except NotFoundError as error:
            return _html(render("missing", error=error), 404)

    @app.get("/page/charts", include_in_schema=False)
    async def charts(component: Name, first: bool = False) -> Response:
        return _html(await painter.paint("first_chart_html" if first else "charts_html", component))

    @app.get("/page/comparison", include_in_schema=False)
    async def comparison(component: Name) -> Response:
        return _html(await painter.paint("comparison_html", component))

    @app.get("/v1/report", responses={200: {"content": {"text/html": {}}}, **replies(None, 404)})
    async def report(component: Annotated[list[Name], Query(default_factory=list)], run: Ordinal = None) -> Response:
        """The self-contained HTML report."""
        return _html(await painter.paint("report_html", component, run))

    if token is None:
        return
    forms = Bodies(8192)

    @app.post("/login", include_in_schema=False)
    async def login(request: Request) -> Response:
        async with forms.read(request) as form:
            given = parse_qs(form.decode(errors="replace")).get("token", [""])[0]
        if not token.matches(given.encode()):
            return _html(render("login", wrong=True, query=request.url.query), 401)
        reply = RedirectResponse(f"./?{request.url.query}", 303)
        reply.set_cookie(*token.cookie, httponly=True, samesite="lax", max_age=30 * 86400)
        return reply
