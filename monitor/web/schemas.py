"""The shapes in the OpenAPI document. Replies are built as plain dicts; a test holds them to these."""

from typing import Any, Literal

from pydantic import BaseModel, Field

from monitor.core.events import Event, Name, Note, Strict

Verdict = Literal["continue", "accept", "reject", "inconclusive", "no-plan"]


class Void(Strict):
    component: Name
    id: Name
    reason: Note | None = None
    keep_time: bool = False


class Decision(BaseModel):
    id: int
    component: str
    run: int
    verdict: Verdict
    t: float
    unit: str
    failures: int
    supersedes: int | None
    reason: str
    at: str


class Estimate(BaseModel):
    model: str
    estimator: str
    state: Literal["ok", "too-few", "no-growth", "limit", "not-applicable", "failed"]
    params: dict[str, float]
    limit: str | None
    note: str | None


class Status(BaseModel):
    component: str
    run: int
    rule: str | None
    unit: str
    t: float
    failures: int
    verdict: Verdict
    decision: Decision | None
    accept_at: float | None
    rejects_after: int | None
    progress: dict[str, float] | None
    mtbf: float | None
    estimate: Estimate
    clock: Literal["running", "stopped", "silent", "down"] | None
    silent: bool
    undelivered: int
    plan: dict[str, Any]
    notes: list[str]
    prediction: dict[str, Any] | None = None


class Step(BaseModel):
    id: str
    kind: str
    t: float
    count: int
    at: str | None
    note: str | None
    void: bool
    void_reason: str | None = None
    failures: int
    verdict: Verdict
    mtbf: float | None
    estimate: Estimate
    accept_bound: float | None = None
    reject_bound: float | None = None


class Receipt(BaseModel):
    stored: int
    duplicates: int
    decisions: list[Decision]


class Changed(BaseModel):
    decisions: list[Decision]
    status: Status


class Problem(BaseModel):
    error: str
    event: int | None = Field(None, description="Which event of the request, counting from 1.")
    field: str | None = None


def replies(model: Any = None, *errors: int) -> dict[int | str, dict[str, Any]]:
    failures: dict[int | str, dict[str, Any]] = {code: {"model": Problem} for code in (*errors, 401, 403, 422, 503)}
    return ({200: {"model": model}} if model else {}) | failures


def body(model: type[BaseModel]) -> dict[str, Any]:
    schema = model.model_json_schema()
    content: dict[str, Any] = {"application/json": {"schema": schema}}
    if model is Event:
        content["application/json"] = {"schema": {"oneOf": [schema, {"type": "array", "items": schema}]}}
        content["application/x-ndjson"] = {"schema": {"type": "string"}}
    return {"requestBody": {"required": True, "content": content}}
