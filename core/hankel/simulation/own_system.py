"""A whole realisation with any inputs, as `design.system`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from core.hankel.fitting.system import System, respond, spectral_radius
from core.simulation.own_system import Given, Paths, Rows, SharedKeys, read_once
from core.types import Array

# The design's fields that give a system or its inputs in another way.
UNUSED = ("family", "modulus", "damping", "excitation", "a", "b", "c", "omega")


@dataclass(frozen=True, kw_only=True)
class HankelSystem(SharedKeys):
    """As in `fit.realisation`. Without inputs, `a`, `b`, `c` and `omega` are the design's own."""

    a: Rows
    """States × states."""
    b: Rows
    """States × series, for the errors; with `inputs`, states × inputs."""
    c: Rows
    """Series × states."""
    omega: Rows | None = None
    """The errors' covariance; the identity matrix by default."""
    inputs: Rows | None = None
    """Time × inputs. Every sample is driven by these, over and over if it is longer."""
    k: Rows | None = None
    """With `inputs`: states × series, for the errors."""
    d: Rows | None = None
    """With `inputs`: series × inputs; 0 by default."""


@dataclass(frozen=True)
class OwnSystem:
    # How the errors move the series.
    noise: System
    inputs: Array
    input_b: Array
    input_d: Array
    residuals: Array | None
    paths: Paths

    def driven(self, burn_in: int, n_obs: int) -> tuple[Array, Array]:
        """The inputs and what they add to the series. Their record starts after the burn-in."""
        inputs = self.inputs[np.arange(-burn_in, n_obs) % len(self.inputs)]
        response = respond(self.noise.a, self.input_b, self.noise.c, inputs)
        return inputs, response + inputs @ self.input_d.T


@read_once
def read_system(system: Mapping[str, Any]) -> OwnSystem:
    given = Given(system, HankelSystem)
    order = len(given.array("a", "states", "states"))
    a, c = given.array("a", order, order), given.array("c", "series", order)
    inputs, n_series = given.zeros_or("inputs", "time", "inputs"), len(c)
    if not (radius := spectral_radius(a)) < 1:
        fault = f"has a pole of modulus {radius:.6g}, but a stationary system's are all below 1"
        raise given.fault("a", fault, "unstable_system")
    if not n_series:
        raise given.fault("c", "needs a row for each series")
    if inputs.size and not np.ptp(inputs, axis=0).all():
        raise given.fault("inputs", "must vary")
    if not inputs.size and ("k" in given or "d" in given):
        raise given.fault("inputs", "is needed with k or d")
    n_inputs, root = inputs.shape[1], given.covariance_root("omega", n_series)
    return OwnSystem(
        System(a, given.array("k" if n_inputs else "b", order, n_series), c, root @ root.T),
        inputs,
        given.array("b", order, n_inputs) if n_inputs else np.zeros((order, 0)),
        given.zeros_or("d", n_series, n_inputs),
        given.residuals(n_series),
        Paths.of(given, n_series),
    )


def sizes(system: Mapping[str, Any]) -> dict[str, Any]:
    """The design's fields that the system sets."""
    own = read_system(system)
    return {"order": own.noise.order, "n_series": len(own.noise.c), "n_inputs": own.inputs.shape[1]}
