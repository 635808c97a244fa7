"""The routes that the page's forms are sent to: signing in, and writing."""

import secrets
from datetime import datetime
from urllib.parse import parse_qsl, quote, urlencode

from fastapi import FastAPI, Request, Response
from starlette.concurrency import run_in_threadpool
from starlette.responses import RedirectResponse

from monitor.campaign.local import LocalCampaign
from monitor.core import limits
from monitor.core.errors import InputError, LimitError, NotFoundError
from monitor.display.pages.bench import bench_of
from monitor.web import uploading
from monitor.web.access import WRITING_SECONDS, Access, Token
from monitor.web.bodies import Bodies
from monitor.web.filled import Filled, Question
from monitor.web.forms import FORMS
from monitor.web.showing import NAME_COOKIE, shown
from storage.errors import StoreError

UPLOAD = "upload"  # a form of its own kind, since it belongs to no component
_FORM_BYTES, _MONTH = 256 * 1024, 30 * 86400


def show_form(
    request: Request,
    access: Access,
    campaign: LocalCampaign,
    filled: Filled | None = None,
    answer: Question | InputError | StoreError | None = None,
) -> Response:
    """The form that the address names: empty, or as it was sent, with the question or the error that this met."""
    if not access.may_write(request):
        return shown(request, access, "sign_in", problem=None)
    query, problem = request.query_params, answer if isinstance(answer, Exception) else None
    form = FORMS[query["form"]]
    bench = bench_of(campaign, query.get("component", "").strip(), query.get("id"))
    if form.needs_component and not bench.status:
        raise NotFoundError(f"there is no component {bench.component!r}")
    if form.needs_event and not bench.event:
        raise NotFoundError("the address names no event")
    return shown(
        request,
        access,
        f"forms/{query['form']}",
        503 if isinstance(problem, StoreError) else 422 if problem else 200,
        bench=bench,
        code=query.get("code", ""),
        values=filled.values if filled else {},
        known=[value for name, value in filled.values.items() if name.startswith("known-")] if filled else [],
        once=filled.once if filled else secrets.token_hex(8),
        seen=filled.digest if filled and not problem else "",
        question=None if problem else answer,
        problem=problem,
        zone=datetime.now().astimezone().tzname(),
    )


def show_upload(request: Request, access: Access, campaign: LocalCampaign, filled: Filled | None = None) -> Response:
    if not access.may_write(request):
        return shown(request, access, "sign_in", problem=None)
    preview = uploading.upload(campaign, filled) if filled else None
    values = filled.values if filled else {}
    helpers = {"roles": uploading.ROLES, "as_field": uploading.as_field, "most": limits.size(uploading.UPLOAD_BYTES)}
    agreed = uploading.seen(preview, "sync" in values) if preview else ""
    return shown(request, access, "upload", preview=preview, values=values, agreed=agreed, **helpers)


def _submit(request: Request, access: Access, campaign: LocalCampaign, values: dict[str, str]) -> Response:
    query = request.query_params
    filled = Filled(values, query.get("component", "").strip(), query.get("id", ""))
    if query["form"] == UPLOAD:
        return show_upload(request, access, campaign, filled)
    try:
        question = FORMS[query["form"]].submit(campaign, filled)
    except (InputError, StoreError) as error:
        return show_form(request, access, campaign, filled, error)
    if question:
        return show_form(request, access, campaign, filled, question)
    place = {"component": filled.component, "view": query.get("view"), "done": query["form"]}
    reply = RedirectResponse(f"./?{urlencode({key: value for key, value in place.items() if value})}", 303)
    reply.set_cookie(NAME_COOKIE, quote(filled.text("by") or ""), _MONTH, httponly=True, samesite="strict")
    return reply


def _onward(request: Request, token: Token) -> Response:
    """Back to the page that asked for the token, now with the cookie that can read."""
    reply = RedirectResponse(f"./?{request.url.query.removeprefix('sign-in&')}", 303)
    reply.set_cookie(*token.cookie, httponly=True, samesite="lax", max_age=_MONTH)
    return reply


def add_form_routes(app: FastAPI, campaign: LocalCampaign, access: Access) -> None:
    bodies, uploads = Bodies(_FORM_BYTES), Bodies(2 * uploading.UPLOAD_BYTES)

    async def values_in(request: Request) -> dict[str, str]:
        if (kind := request.headers.get("content-type", "")).startswith("multipart/") and access.may_write(request):
            async with uploads.read(request) as body:
                return await run_in_threadpool(uploading.fields_of, kind, body)
        async with bodies.read(request) as body:
            return dict(parse_qsl(body.decode(errors="replace"), keep_blank_values=True))

    @app.post("/write", include_in_schema=False)
    async def write(request: Request) -> Response:
        try:
            values = await values_in(request)
        except LimitError as error:
            return shown(request, access, "missing", 413, heading="Nothing was stored", error=error)
        if not access.has_forms:
            refusal = "This page can only read."
        elif not access.may_write(request):
            problem = "Nothing was stored, because you are not signed in. Sign in, and enter it again."
            return shown(request, access, "sign_in", 403, problem=problem)
        elif not access.is_own_form(request, values.get("key", "")) or request.query_params.get("form") not in (
            *FORMS,
            UPLOAD,
        ):
            refusal = "That form did not come from this page. Open it here, and enter it again."
        else:
            try:
                return await run_in_threadpool(_submit, request, access, campaign, values)
            except NotFoundError as error:
                return shown(request, access, "missing", 404, heading="Nothing was stored", error=error)
        return shown(request, access, "missing", 403, heading="Nothing was stored", error=refusal)

    if not (full := access.full):
        return

    @app.post("/login", include_in_schema=False)
    async def login(request: Request) -> Response:
        given = (await values_in(request)).get("token", "").encode()
        if token := next((each for each in access.readers if each.matches(given)), None):
            return _onward(request, token)
        return shown(request, access, "login", 401, wrong=True, query=request.url.query)

    if not access.has_forms:
        return

    @app.post("/sign-in", include_in_schema=False)
    async def sign_in(request: Request) -> Response:
        if not full.matches((await values_in(request)).get("token", "").encode()):
            return shown(request, access, "sign_in", 401, problem="That is not the token that can write.")
        reply, is_https = _onward(request, full), request.headers.get("origin", "").startswith("https:")
        proof = access.writing_proof()
        reply.set_cookie(
            access.writing_cookie, proof, WRITING_SECONDS, secure=is_https, httponly=True, samesite="strict"
        )
        return reply

    @app.post("/sign-out", include_in_schema=False)
    async def sign_out(request: Request) -> Response:
        reply = RedirectResponse("./", 303)
        if access.is_own_form(request, (await values_in(request)).get("key", "")):
            reply.delete_cookie(access.writing_cookie)
        return reply
