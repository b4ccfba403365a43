"""Add capture histories to a PyMC model. Importing this imports PyMC."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.basic import Constant

from bayescr.core.errors import InputError
from bayescr.core.estimates import Array
from bayescr.recapture.model.data import Patterns
from bayescr.recapture.model.likelihood import Law, quadrature


def add_histories(
    patterns: Patterns, model: str, priors: Mapping[str, Any], name: str | None, by_unit: bool
) -> pm.Model:
    """The observed variable is ``histories``, a row for each unit, or else ``counts``."""
    outer = pm.Model.get_context(error_if_none=False)
    whole = pm.Model() if outer is None else outer
    prefix = "" if name is None else f"{name}::"
    if whole.name_for(f"{prefix}p_seen") in whole.named_vars:
        raise InputError("This model holds these histories already. Give each set its own name=.")
    with whole:
        if by_unit:
            law = _law(whole, prefix, patterns, model, priors, len(patterns.occasion_names))
            seen = pm.Data(f"{prefix}seen", patterns.units_of_kind)
            _observe_units(whole, prefix, patterns, law)
        else:
            data = {key: pm.Data(prefix + key, v) for key, v in counted(patterns).items()}
            law = _law(whole, prefix, patterns, model, priors, data["distinct"].shape[1])
            seen = data["seen"]
            _observe_counts(prefix, data, law)
        chance = pm.Deterministic(f"{prefix}p_seen", law.chance_seen())
        pm.Deterministic(f"{prefix}expected_size", (seen / chance).sum())
    return whole


def counted(patterns: Patterns) -> dict[str, Array]:
    """The data of the form with counts. The last count is of the histories that nobody has."""
    return {
        "distinct": patterns.histories.astype(float),
        "distinct_counts": np.append(patterns.counts, 0).astype(float),
        "seen": patterns.units_of_kind,
    }


def _law(
    whole: pm.Model,
    prefix: str,
    patterns: Patterns,
    model: str,
    priors: Mapping[str, Any],
    occasions: Any,
) -> Law:
    def parameter(key: str, default: Any, dim: str = "", labels: tuple[str, ...] = ()) -> Any:
        if dim:
            whole.add_coord(prefix + dim, labels)
        given = default if priors.get(key) is None else priors[key]
        return _registered(whole, prefix + key, given, prefix + dim if dim else None, len(labels))

    by_occasion: Any = ("occasion", patterns.occasion_names) if "t" in model else ()
    intercept = parameter("intercept", pm.Logistic.dist(0, 1), *by_occasion)
    behaviour = parameter("behaviour", pm.Normal.dist(0, 1.5)) if "b" in model else None
    shift, log_weights = pt.zeros((len(patterns.covariates), 1)), np.zeros(1)
    if names := patterns.covariate_names:
        slopes = parameter("coefficients", pm.Normal.dist(0, 1), "covariate", names)
        shift = (slopes * patterns.covariates).sum(axis=1)[:, None]
    if "h" in model:
        nodes, log_weights = quadrature(len(patterns.occasion_names))
        shift = shift + parameter("spread", pm.HalfNormal.dist(1)) * nodes
    return Law(intercept, behaviour, shift, log_weights, occasions)


def _registered(whole: pm.Model, name: str, prior: Any, dim: str | None, length: int) -> Any:
    """A ``.dist()`` becomes a variable of the model. A number or a tensor is taken as it is."""
    from pymc.distributions.shape_utils import change_dist_size
    from pymc.pytensorf import rvs_in_graph

    shape = (length,) if dim else ()
    try:
        prior = pt.as_tensor_variable(prior)
    except (TypeError, ValueError, NotImplementedError):
        raise InputError(f"{name}: give a number, a .dist() or a tensor of the model.") from None
    if prior.type.shape not in ((), shape, (None,) * len(shape)):
        raise InputError(f"{name}: give one value{f', or {length}' if dim else ''}.")
    loose = set(rvs_in_graph(prior)) - set(whole.basic_RVs)
    if loose - {prior}:
        raise InputError(
            f"{name}: this is built from a .dist() that the model does not know. Give the .dist() "
            "itself, or build on named variables inside 'with pm.Model():'."
        )
    if loose:
        return whole.register_rv(change_dist_size(prior, shape), name, dims=dim and (dim,))
    return pt.broadcast_to(prior.astype("float64"), shape)


def _observe_units(whole: pm.Model, prefix: str, patterns: Patterns, law: Law) -> None:
    kind, responds = patterns.kind[patterns.of_unit], law.behaviour is not None

    def with_(intercept: Any, behaviour: Any, shift: Any) -> Law:
        return law._replace(
            intercept=intercept, behaviour=behaviour if responds else None, shift=shift
        )

    def logp(value: Any, *parameters: Any) -> Any:
        if not isinstance(value, Constant):
            return with_(*parameters).log_chance(value, kind)
        # The data are known here, so each distinct history is worked out once.
        rows, which = np.unique(np.column_stack([kind, value.data]), axis=0, return_inverse=True)
        return with_(*parameters).log_chance(rows[:, 1:].astype(float), rows[:, 0])[which]

    whole.add_coord(f"{prefix}occasion", patterns.occasion_names)
    whole.add_coord(f"{prefix}unit", np.arange(kind.size))
    pm.CustomDist(
        f"{prefix}histories",
        law.intercept,
        law.behaviour if responds else 0.0,
        law.shift,
        dist=lambda *given: with_(*given[:-1]).random(kind),
        logp=logp,
        signature=f"({'t' * law.intercept.ndim}),(),(k,q)->(t)",
        observed=patterns.histories[patterns.of_unit].astype(int),
        dims=(f"{prefix}unit", f"{prefix}occasion"),
    )


def _observe_counts(prefix: str, data: Mapping[str, Any], law: Law) -> None:
    chances = pt.exp(law.log_chance(data["distinct"], np.zeros(1, dtype=int)))
    # Rounding can leave nothing for the other histories, or less.
    other = pt.maximum(1 - chances.sum(), 1e-15)
    chances = pt.concatenate([chances, other[None]])
    seen = data["seen"].sum().astype("int64")
    pm.Multinomial(f"{prefix}counts", seen, chances, observed=data["distinct_counts"])
