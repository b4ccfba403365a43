"""Where one survey goes in a model: its prefix, its coordinates and its variables."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from bayescr.core.errors import InputError
from bayescr.plants.model import stated
from bayescr.plants.model.distributions import Tensor
from bayescr.plants.model.scores import Score, Scored
from bayescr.plants.priors import PROBABILITIES
from bayescr.plants.survey import Survey
from bayescr.sampling.graphs import data_constant


def prefixed(name: str | None, variable: str) -> str:
    return f"{name}::{variable}" if name else variable


@dataclass
class Scope:
    """Adds variables to the root ``model``, under ``name::``.

    ``free`` lists the random variables added, each with the field of `Priors` that it serves.
    A ``swappable`` model is compiled once and then given other surveys.
    """

    model: pm.Model
    name: str | None
    dim: str
    swappable: bool
    free: dict[str, str] = field(default_factory=dict)

    @classmethod
    def open(cls, survey: Survey, name: str | None, *, swappable: bool = False) -> Self:
        """In the enclosing model, or else in a new one."""
        context = pm.Model.get_context(error_if_none=False)
        context = pm.Model() if context is None else context
        whole = "::".join(str(each) for each in (context.prefix, name) if each not in ("", None))
        model, classes = context.root, survey._parts.names
        if (
            prefixed(whole, "plants") in model.named_vars
            and prefixed(whole, "no") in model.named_vars
        ):
            raise InputError(
                "This model already holds a survey by that name. Give each its own name=."
            )

        def fits(dim: str) -> bool:
            return dim not in model.coords or tuple(map(str, model.coords[dim] or ())) == classes

        dim = prefixed(name, "class")
        dim = dim if fits(dim) else prefixed(whole, "class")
        if not fits(dim):
            raise InputError(f"The model's {dim!r} coordinate must be {classes}, in that order.")
        if dim not in model.coords:
            model.add_coord(dim, list(classes))
        return cls(model, whole or None, dim, swappable)

    @property
    def classes(self) -> int:
        return len(self.model.coords[self.dim])

    def unused(self, variable: str) -> str:
        if (name := prefixed(self.name, variable)) in self.model.named_vars:
            raise InputError(
                f"The model already has a different variable called {name!r}. Rename it, or give "
                "the survey a name=."
            )
        return name

    def data(self, variable: str, values: Any) -> Tensor:
        name, values = self.unused(variable), np.asarray(values)
        return pm.Data(name, values, dims=self.dim, model=self.model, shape=values.shape)

    def setting(self, variable: str, values: Any) -> Tensor:
        """Numbers that follow from the data. As a rule they are constants, since predictive
        sampling draws afresh whatever stands on a shared variable that its trace does not hold."""
        name, values = prefixed(self.name, variable), np.asarray(values, dtype=float)
        if self.swappable:
            return pytensor.shared(values, name, shape=values.shape)
        return data_constant(values, name)

    def scored(
        self, variable: str, prior: Tensor, serves: str, score: Score, *inputs: Tensor
    ) -> Tensor:
        law = Scored.of(stated.resized(prior, (self.classes,)), score, *inputs)
        return self.random(variable, law, serves, default_transform=score)

    def random(self, variable: str, prior: Tensor, serves: str, **options: Any) -> Tensor:
        self.free[self.unused(variable)] = serves
        return self._register(variable, prior, **options)

    def observed(self, variable: str, law: Tensor, data: Tensor, *dims: str) -> Tensor:
        return self._register(variable, law, *dims, observed=data)

    def derived(self, variable: str, value: Tensor) -> Tensor:
        dims = self.dim if value.ndim else None
        return pm.Deterministic(self.unused(variable), value, model=self.model, dims=dims)

    def given(self, variable: str, value: Tensor, serves: str, *, by_class: bool) -> Tensor:
        """Name a user's distribution or tensor. Unless ``by_class``, a scalar stays one."""
        own = self.model.named_vars.get(prefixed(self.name, variable)) is value
        value = stated.checked(self.model, prefixed(self.name, variable), value, self.dim)
        shape = (self.classes,) if by_class or value.ndim else ()
        if stated.is_distribution(self.model, value):
            options = {}
            # PyMC gives no bounds to a Normal, nor to a LogitNormal since version 6.
            if serves in PROBABILITIES and stated.usual_transform(value) is None:
                options["default_transform"] = pm.distributions.transforms.logodds
            return self.random(variable, stated.resized(value, shape), serves, **options)
        spread = value if value.type.shape == shape else pt.zeros(shape) + value
        return spread if own else self.derived(variable, spread)

    def _register(self, variable: str, law: Tensor, *dims: str, **options: Any) -> Tensor:
        every = (self.dim, *dims) if law.ndim else None
        return self.model.register_rv(law, self.unused(variable), dims=every, **options)
