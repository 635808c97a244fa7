"""Reliability growth models: numbers in, numbers out. Nothing here loads numpy until it is needed."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from monitor.core.errors import InputError, suggest
from monitor.core.results import EstimateState

if TYPE_CHECKING:
    from monitor.models.base import Model

DEFAULT_MODEL = "goel-okumoto"
# The limit in which a model packs failures into a single instant. It has no curve.
BURST = "burst"


@dataclass
class ModelEstimate:
    """A fit to `failures` failures observed up to `t`.

    For the states no-growth and limit, `params` belong to the model named by `limit`.
    """

    model: str
    estimator: str
    state: EstimateState
    t: float
    failures: int
    params: dict[str, float] = field(default_factory=dict)
    limit: str | None = None
    rate: float | None = None  # failures per unit of exposure, now
    note: str | None = None


def lookup(name: str) -> "Model":
    from monitor.models.catalog import MODELS, VARIANTS

    model = MODELS.get(name) or VARIANTS.get(name)
    if model is None:
        hint = suggest(name, MODELS) or f"; choose from {', '.join(MODELS)}"
        raise InputError(f"unknown model {name[:60]!r}{hint}", "model")
    return model


def check_estimator(model: str, estimator: str) -> None:
    if estimator not in ("mle", "mmle"):
        raise InputError(f"should be 'mle' or 'mmle', not {estimator!r}", "estimator")
    if model != DEFAULT_MODEL:
        lookup(model)
        if estimator == "mmle":
            raise InputError(f"{model} has no mmle; only {DEFAULT_MODEL} does", "estimator")
