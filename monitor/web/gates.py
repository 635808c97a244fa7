"""Routes for a rollout: the comparison, and a verdict as a bare status code."""

from typing import Annotated, Literal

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


def _terms(request: Request, margin: float = 2.0, alpha: float = 0.1, beta: float = 0.1) -> Terms:
    # A misspelt or repeated key would silently ask another question than was meant.
    known = {"old", "new", *Terms.model_fields, *(("component", "want") if request.url.path.endswith("gate") else ())}
    for key in request.query_params:
        if key not in known or len(request.query_params.getlist(key)) > 1:
            raise InputError("is given twice" if key in known else "unknown field", key[:80])
    return Terms.parse({"margin": margin, "alpha": alpha, "beta": beta})


def _metadata(body: bytes) -> dict[str, str]:
    try:
        return {key: value for key, value in orjson.loads(body)["metadata"].items() if isinstance(value, str)}
    except (ValueError, LookupError, TypeError, AttributeError):
        return {}


def add_gate_routes(app: FastAPI, campaign: LocalCampaign, access: Access) -> None:
    bodies = Bodies(_BODY_BYTES)

    @app.get("/v1/compare", responses=replies(results.Comparison, 404))
    def compare(old: RunName, new: RunName, terms: Annotated[Terms, Depends(_terms)]) -> Response:
        """Is `new` worse than `old`? Each is a component, or NAME@RUN."""
        return reply(campaign.compare(old, new, terms))

    async def admit(request: Request) -> None:
        """The guard leaves a POST to this check."""
        headers, gate_token = dict(request.scope["headers"]), access.gate
        is_admitted = access.full is None or any(token.is_bearer(headers) for token in access.readers)
        async with bodies.read(request) as body:
            metadata = _metadata(body)
            if not (is_admitted or (gate_token and gate_token.matches(metadata.get("token", "").encode()))):
                error = (
                    "send the service's token as a bearer token, or SPRTMON_GATE_TOKEN as metadata.token in the body"
                )
                raise HTTPException(401, error, {"www-authenticate": "Bearer"})
        if misplaced := sorted(metadata.keys() & {"component", "want", "old", "new", *Terms.model_fields}):
            raise InputError("belongs in the URL's query, and not in metadata", misplaced[0])

    def gate(
        request: Request,
        terms: Annotated[Terms, Depends(_terms)],
        component: Name | None = None,
        old: RunName | None = None,
        new: RunName | None = None,
        want: Literal["accept", "reject"] = "accept",
    ) -> Response:
        """200 if the verdict is `want`, else 412. An accept with a doubt is 412, and so is a retired component."""
        verdict: results.Verdict
        if component and not request.query_params.keys() - {"component", "want"}:
            (status,) = campaign.statuses([component])
            verdict, doubts, decision = status["verdict"], status["doubts"], status["decision"]
            has_collapsed = any(doubt["code"] == "regressed" for doubt in doubts)
            is_retired = status["retired"]
            reason = decision["reason"] if decision else "it has no plan" if verdict == "no-plan" else "no verdict yet"
        elif old and new and not component:
            result = campaign.compare(old, new, terms)
            verdict, doubts, reason = result["verdict"], result["doubts"], result["reason"]
            # Its doubts include the old run's, so only the interval can say that the new one has since got worse.
            has_collapsed = (result["interval"][0] or 0) > 1
            is_retired = campaign.statuses([result["new"]["component"]])[0]["retired"]
        else:
            raise InputError("give component alone, or both old and new")
        if is_retired:
            is_open, reason = False, "it has been retired"
        elif want == "accept":
            is_open = verdict == "accept" and not doubts
        else:
            is_open = verdict == "reject" or (verdict == "accept" and bool(doubts) and has_collapsed)
        answer: results.Gate = {"open": is_open, "verdict": verdict, "reason": reason, "doubts": doubts}
        return reply(answer, 200 if is_open else 412, {"cache-control": "no-store"})

    answers = replies(results.Gate, 404) | {412: {"model": results.Gate}}
    app.get("/v1/gate", responses=answers)(gate)
    app.post("/v1/gate", responses=answers, dependencies=[Depends(admit)])(gate)
