"""Requests and errors in the OpenAPI document. Replies are described by their own types, in core/results.py."""

from typing import Any

from pydantic import BaseModel, Field

from monitor.core.events import Event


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
