"""Add a survey to a PyMC model, and find it there again.

Variables are found by name and the data are read from the model, so a survey is still found, and
is still the one that is sampled, after ``copy``, ``pm.set_data``, ``pm.do`` or ``pm.observe``.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.pytensorf import extract_obs_data, rvs_in_graph
from pytensor.graph.traversal import ancestors

from bayescr.core.errors import InputError, listed, quote
from bayescr.core.estimates import Array
from bayescr.plants.likelihood import class_counts, total
from bayescr.plants.model.decoys import add_plants, answers_of, plant_data
from bayescr.plants.model.distributions import Tensor, parameters_of
from bayescr.plants.model.people import add_count, people_data
from bayescr.plants.model.scope import Scope, prefixed
from bayescr.plants.model.stated import described, shape_of
from bayescr.plants.priors import Described, Priors, is_custom, stated
from bayescr.plants.survey import Survey, by_class
from bayescr.plants.whole.count import WholeCount
from bayescr.sampling.graphs import interpreted

OBSERVED = ("plants", "count", "people_interviewed")
# Without these, one for each class, H cannot be drawn.
_NEEDED = ("p_capture", "expected_size", "expected_counted", "maybe_tilt")


class Notes(NamedTuple):
    """How a survey was built. None of it is a variable, and its counts may since have changed."""

    survey: Survey
    priors: Priors
    free: dict[str, str]
    # For a whole count, ``survey`` is its plants, and the model has no count.
    whole: WholeCount | None = None


@dataclass(frozen=True)
class Graph:
    """One survey as its model now has it. ``name`` is the whole prefix of its variables."""

    model: pm.Model
    name: str | None
    survey: Survey
    priors: Priors
    whole: WholeCount | None = None

    def named(self, variable: str) -> str:
        return prefixed(self.name, variable)

    def __contains__(self, variable: str) -> bool:
        return self.named(variable) in self.model.named_vars

    def __getitem__(self, variable: str) -> Tensor:
        return self.model.named_vars[self.named(variable)]

    @property
    def parameters(self) -> dict[str, Tensor]:
        """The chances and odds. ``p_capture`` has a value for each class."""
        given = parameters_of(self["plants"])
        del given["placed"]
        if is_custom(odds := self.priors.detection_odds):
            return given | {"detection_odds": self["detection_odds"]}
        return given if odds == 1 else given | {"detection_odds": pt.as_tensor(odds)}

    def sources(self, variable: str) -> set[Tensor]:
        """The free variables on which this one stands."""
        tensor = self.parameters[variable] if variable in self.parameters else self[variable]
        return set(self.model.free_RVs).intersection(ancestors([tensor]))

    def draws(self, posterior: Any, variables: Iterable[str]) -> dict[str, Array]:
        """Those of the variables that this survey has, with any classes on the last axis."""
        shape = posterior.sizes["chain"], posterior.sizes["draw"]
        classes, draws = len(self.survey._parts.names), {}
        for name in (each for each in variables if each in self):
            if self.named(name) in posterior:
                values = posterior[self.named(name)].to_numpy()
            elif (values := self._fixed(self[name])) is not None:
                values = np.broadcast_to(values, shape + values.shape)
            elif name in _NEEDED:
                raise InputError(
                    f"This trace lacks the survey's variable {self.named(name)!r}. Pass what "
                    "pm.sample returned for the same model, with every variable kept."
                )
            else:
                continue
            if name in _NEEDED:
                values = np.broadcast_to(values.reshape(*shape, -1), (*shape, classes))
            draws[name] = values
        return draws

    def _fixed(self, variable: Tensor) -> Array | None:
        """Its value, if ``pm.do`` or ``pm.observe`` has left it only one."""
        (value,) = self.model.replace_rvs_by_values([variable])
        free = set(self.model.value_vars).intersection(ancestors([value]))
        return None if free or rvs_in_graph(value) else interpreted([], [value])()[0]


def add_survey(
    survey: Survey, priors: Priors, name: str | None, *, swappable: bool = False
) -> pm.Model:
    scope = Scope.open(survey, name, swappable=swappable)
    tensors = {k: v for k, v in stated(priors).items() if is_custom(v) and not isinstance(v, dict)}
    texts: dict[str, Any] = {key: described(scope.model, v) for key, v in tensors.items()}
    plants, given = add_plants(scope, survey, priors)
    count = add_count(scope, survey, priors, plants, given)
    count.owner.op.notes = Notes(survey, replace(priors, **texts) if texts else priors, scope.free)
    return scope.model


def model_data(survey: Survey, priors: Priors) -> dict[str, Array]:
    """Everything that differs between surveys of one shape, so that it can be swapped in."""
    return plant_data(survey) | people_data(survey, priors)


def graphs_of(model: Any) -> list[Graph]:
    observed = model.root.observed_RVs if isinstance(model, pm.Model) else []
    counts = [each for each in observed if hasattr(each.owner.op, "notes")]
    if not counts:
        raise InputError(
            "Give one bayescr.Survey, or the PyMC model that bayescr.build_model returned for one."
        )
    graphs = [_found(model.root, count) for count in counts]
    return [_marked_pooled(graph, graphs) for graph in graphs]


def graph_of(model: Any, name: str | None) -> Graph:
    """By its whole name, or else by the end of it, as inside a named model."""
    graphs = graphs_of(model)
    wanted = prefixed(model.prefix, name) if name else model.prefix or None
    chosen = [graph for graph in graphs if wanted is not None and graph.name == wanted] or [
        graph for graph in graphs if name is None or f"::{graph.name}".endswith(f"::{name}")
    ]
    if len(chosen) != 1:
        names = listed(quote(graph.name) for graph in graphs)
        raise InputError(f"Say which of the model's surveys you mean with name=. It has {names}.")
    return chosen[0]


def _found(model: pm.Model, count: Tensor) -> Graph:
    notes, name = count.owner.op.notes, count.name.rpartition("::")[0] or None
    free = {each.name for each in model.free_RVs}
    changed: dict[str, Any] = {
        field: Described("set by pm.do or pm.observe")
        for variable, field in notes.free.items()
        if variable not in free
    }
    priors = notes.priors
    if changed:
        pooling = "auto" if "p_capture" in changed else priors.pooling
        priors = replace(priors, **changed, pooling=pooling)
    return Graph(model, name, _survey_now(model, name, notes), priors, notes.whole)


def _marked_pooled(graph: Graph, graphs: list[Graph]) -> Graph:
    """A user's p_capture is pooled if a free variable serves several classes, or two surveys."""
    if not isinstance(prior := graph.priors.p_capture, Described):
        return graph
    own, classes = graph.sources("p_capture"), len(graph.survey._parts.names)
    linked = [each for each in graphs if each is not graph and own & each.sources("p_capture")]
    within = classes > 1 and any(shape_of(each) != (classes,) for each in own)
    found = sum(total(class_counts(each.survey), "found") for each in (graph, *linked))
    # With fewer found than that, there is nothing to borrow.
    pooled = replace(prior, pooled=(within or bool(linked)) and found > 1)
    return replace(graph, priors=replace(graph.priors, p_capture=pooled))


def _survey_now(model: pm.Model, name: str | None, notes: Notes) -> Survey:
    built, totals = notes.survey, () if notes.whole else OBSERVED[1:]

    def observed(variable: str) -> Array:
        law = model.named_vars.get(prefixed(name, variable))
        if law not in model.observed_RVs:
            raise InputError(
                f"{prefixed(name, variable)!r} is no longer observed in this model. Change a "
                "survey's data with pm.set_data, or build the model again."
            )
        return np.asarray(extract_obs_data(model.rvs_to_values[law]))

    answers = dict(zip(answers_of(built), observed("plants").T.tolist(), strict=True))
    placed = extract_obs_data(parameters_of(model[prefixed(name, "plants")])["placed"])
    counts = answers | {
        key: observed(key).tolist() for key in totals if getattr(built, key) is not None
    }
    changed = {key for key, values in counts.items() if values != by_class(built, key)}
    if not changed:
        return built
    if notes.whole:
        raise InputError(
            "The plants' answers have changed since the model was built, so it is not known which "
            "areas counted them. Build the model again from the new count."
        )
    if built._teams and changed & set(answers):
        raise InputError(
            "The plants' answers have changed since the model was built, so the design effect of "
            "their teams no longer holds. Build the model again from the new survey."
        )
    arguments = built._arguments() | counts
    return Survey(**arguments, plants=placed.tolist(), _teams=built._teams)
