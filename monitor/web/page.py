"""The routes that show the live page. They only read; its forms are sent to those in `submitting`."""

from typing import Annotated

from fastapi import Depends, FastAPI, Query, Request, Response

from monitor.campaign.local import LocalCampaign
from monitor.campaign.read.view import Filter, Order
from monitor.core.errors import NotFoundError
from monitor.core.events import Name
from monitor.display.pages import facts
from monitor.display.pages.sparklines import Sparklines
from monitor.engine.requests import FailureFilter
from monitor.web.access import Access
from monitor.web.api import Ordinal, Text, failure_filter
from monitor.web.forms import FORMS
from monitor.web.painter import Painter
from monitor.web.schemas import replies
from monitor.web.showing import html, shown
from monitor.web.submitting import UPLOAD, show_form, show_upload

_FIRST_EVENT = '{"component": "api", "kind": "failure", "t": 12.5}'


def add_page_routes(app: FastAPI, campaign: LocalCampaign, painter: Painter, access: Access) -> None:
    sparklines = Sparklines()

    @app.get("/", include_in_schema=False)
    def page(
        request: Request,
        wanted: Annotated[FailureFilter, Depends(failure_filter)],
        component: Name | None = None,
        view: Text = "",
        form: Text = "",
        done: Text = "",
        show: Text = "",
        sort: Order = "urgency",
        page: int = 1,
        run: Ordinal = None,
        before: Text = "",
        after: Text = "",
    ) -> Response:
        painter.warm_up()
        common = {"title": campaign.config.file.title, "done": FORMS[done].done if done in FORMS else None}
        try:
            if "sign-in" in request.query_params and access.has_forms and not access.may_write(request):
                return shown(request, access, "sign_in", problem=None)
            if form in FORMS and access.has_forms:
                return show_form(request, access, campaign)
            if form == UPLOAD and access.has_forms:
                return show_upload(request, access, campaign)
            if view == "set-aside":
                return shown(request, access, "set_aside", **common, messages=facts.set_aside(campaign))
            if component is None:
                asked = {"search": wanted.search, "show": show, "address": str(request.base_url)}
                found = facts.overview(campaign, Filter(wanted.search, show), sort, page, sparklines)
                example = {"first_event": _FIRST_EVENT, "guarded": bool(access.full)}
                return shown(request, access, "overview", **common, **found, **asked, **example)
            if view == "failures":
                log = facts.failures(campaign, component, run, wanted, before, after)
                return shown(request, access, "failures", **common, **log)
            return shown(request, access, "component", **common, **facts.component(campaign, component, page))
        except NotFoundError as error:
            return shown(request, access, "missing", 404, heading="Not found", error=error)

    @app.get("/page/charts", include_in_schema=False)
    async def charts(component: Name, first: bool = False) -> Response:
        return html(await painter.paint("first_chart_html" if first else "charts_html", component))

    @app.get("/page/comparison", include_in_schema=False)
    async def comparison(component: Name) -> Response:
        return html(await painter.paint("comparison_html", component))

    @app.get("/v1/report", responses={200: {"content": {"text/html": {}}}, **replies(None, 404)})
    async def report(component: Annotated[list[Name], Query(default_factory=list)], run: Ordinal = None) -> Response:
        """The self-contained HTML report."""
        return html(await painter.paint("report_html", component, run))
