"""Routes for a rollout: the comparison, and a verdict as a bare status code."""

from typing import Annotated, Literal, NamedTuple

import orjson
from fastapi import Depends, FastAPI, Request, Response
from pydantic import Field
from starlette.exceptions import HTTPException

from monitor.campaign.local import LocalCampaign
from monitor.core import limits, results
from monitor.core.errors import InputError
from monitor.core.events import Name
from monitor.engine.requests import Terms
from monitor.web.access import Access
from monitor.web.bodies import Bodies, reply
from monitor.web.schemas import replies

RunName = Annotated[str, Field(min_length=1, max_length=limits.NAME_CHARACTERS + 10, pattern=r"^[^\x00]*$")]
_BODY_BYTES = 64 * 1024


def _terms(
    request: Request, margin: float = 2.0, alpha: float = 0.1, beta: float = 0.1, good_enough: str | None = None
) -> Terms:
    # A misspelt or repeated key would silently ask another question than was meant.
    known = {"old", "new", *Terms.model_fields, *(("component", "want") if request.url.path.endswith("gate") else ())}
    for key in request.query_params:
        if key not in known or len(request.query_params.getlist(key)) > 1:
            raise InputError("is given twice" if key in known else "unknown field", key[:80])
    return Terms.parse({"margin": margin, "alpha": alpha, "beta": beta, "good_enough": good_enough})


class _Hook(NamedTuple):
    """What a gate reads of the body that Flagger posts."""

    metadata: dict[str, str]
    checksum: object


def _hook_in(body: bytes) -> _Hook:
    try:
        given = orjson.loads(body)
        metadata, checksum = given.get("metadata"), given.get("checksum")
    except (ValueError, AttributeError):
        return _Hook({}, "" if b"checksum" in body else None)
    items = metadata.items() if isinstance(metadata, dict) else ()
    return _Hook({key: value for key, value in items if isinstance(value, str)}, checksum)


def add_gate_routes(app: FastAPI, campaign: LocalCampaign, access: Access) -> None:
    bodies = Bodies(_BODY_BYTES)

    @app.get("/v1/compare", responses=replies(results.Comparison, 404))
    def compare(old: RunName, new: RunName, terms: Annotated[Terms, Depends(_terms)]) -> Response:
        """Is `new` worse than `old`? Each is a component, or NAME@RUN."""
        return reply(campaign.compare(old, new, terms))

    async def admit(request: Request) -> None:
        """The guard leaves a POST to this check."""
        headers, gate_token = dict(request.scope["headers"]), access.gate
        async with bodies.read(request) as body:
            metadata, checksum = _hook_in(body)
            may_note = access.full is None or access.full.is_bearer(headers)
            may_note = may_note or bool(gate_token and gate_token.matches(metadata.get("token", "").encode()))
            if not (may_note or any(token.is_bearer(headers) for token in access.readers)):
                error = (
                    "send the service's token as a bearer token, or SPRTMON_GATE_TOKEN as metadata.token in the body"
                )
                raise HTTPException(401, error, {"www-authenticate": "Bearer"})
        if misplaced := sorted(metadata.keys() & {"component", "want", "old", "new", *Terms.model_fields}):
            raise InputError("belongs in the URL's query, and not in metadata", misplaced[0])
        if "checksum" in metadata or checksum == "" or not isinstance(checksum, str | None):
            raise InputError('should be some text at the top of a JSON body, as in {"checksum": "85d5"}', "checksum")
        request.state.rollout = (checksum or "", may_note)

    def gate(
        request: Request,
        terms: Annotated[Terms, Depends(_terms)],
        component: Name | None = None,
        old: RunName | None = None,
        new: RunName | None = None,
        want: Literal["accept", "reject"] = "accept",
    ) -> Response:
        """200 if the verdict is `want`, else 412. An accept with a doubt is 412, and so is a retired component."""
        from monitor.campaign import gating  # which loads numpy

        rollout = getattr(request.state, "rollout", ())
        if component and not request.query_params.keys() - {"component", "want"}:
            answer = gating.answer(campaign, gating.Asking(component, None, terms, want, *rollout))
        elif old and new and not component:
            answer = gating.answer(campaign, gating.Asking(new, old, terms, want, *rollout))
        else:
            raise InputError("give component alone, or both old and new")
        return reply(answer, 200 if answer["open"] else 412, {"cache-control": "no-store"})

    answers = replies(results.Gate, 404) | {412: {"model": results.Gate}}
    app.get("/v1/gate", responses=answers)(gate)
    app.post("/v1/gate", responses=answers, dependencies=[Depends(admit)])(gate)
