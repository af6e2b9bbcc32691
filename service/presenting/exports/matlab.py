"""hankel's state-space model as a MATLAB file, which SciPy, Octave and Julia read too."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.io import savemat

from core.errors import RankspanError
from core.hankel.fitting.modes import Clock
from service.presenting.naming import JobNames

_EQUATIONS = (
    "x(t+1) = A x(t) + B (u(t) - input_mean) + K e(t); "
    "y(t) - output_mean = C x(t) + D (u(t) - input_mean) + e(t); Var e = Omega. "
    "The inputs are first delayed by InputDelay samples."
)


def state_space_file(result: Mapping[str, Any], names: JobNames) -> bytes:
    """Without inputs, B and D have no columns. `Ts` is in seconds, or 1 if the rate is unknown."""
    system = result.get("fit", {}).get("realisation")
    if result["model"] != "hankel" or system is None:
        raise RankspanError("no_csv", "Only an estimate of hankel comes as a MATLAB file.")
    inputs = result["options"].get("inputs") or []
    outputs = [name for name in result["data"]["names"] if name not in inputs]
    if transient := result["fit"].get("transient"):
        system, inputs = _driven_by_impulses(system, len(transient["starts"]))
    n_states, n_inputs, n_outputs = result["fit"]["order"], len(inputs), len(outputs)
    # Without inputs the result calls the gain of the errors `b`.
    shapes = {
        "A": ("a", n_states, n_states),
        "B": ("b", n_states, n_inputs),
        "C": ("c", n_outputs, n_states),
        "D": ("d", n_outputs, n_inputs),
        "K": ("k" if inputs else "b", n_states, n_outputs),
        "Omega": ("omega", n_outputs, n_outputs),
        "input_mean": ("input_mean", 1, n_inputs),
        "output_mean": ("mean", 1, n_outputs),
    }
    variables: dict[str, Any] = {}
    for name, (field, rows, columns) in shapes.items():
        values = system.get(field) if rows and columns else []
        if values is None:
            raise RankspanError("no_csv", f"The result leaves out {name}, which is too large.")
        variables[name] = np.reshape(np.array(values, dtype=np.float64), (rows, columns))
    variables |= {
        "Ts": 1 / (result["options"].get("sample_rate") or 1.0),
        "InputDelay": _input_delay(result),
        "input_names": _cell_array(inputs),
        "output_names": _cell_array(outputs),
        "equations": _EQUATIONS,
        "label": names.caption(),
        "warnings": _cell_array([warning["message"] for warning in result["warnings"]]),
    }
    content = io.BytesIO()
    savemat(content, variables)  # type: ignore[arg-type]  # The stubs omit open files.
    return content.getvalue()


def _driven_by_impulses(system: Mapping[str, Any], n_runs: int) -> tuple[dict[str, Any], list[str]]:
    """A free response as a plant: each run answers a unit impulse in an input of its own."""
    n_states, n_outputs = len(system["a"] or ()), len(system["mean"])
    absent = {"d": (n_outputs, n_runs), "k": (n_states, n_outputs), "input_mean": (n_runs,)}
    plant = dict(system) | {name: np.zeros(shape) for name, shape in absent.items()}
    return plant, [f"impulse {run + 1}" for run in range(n_runs)]


def _input_delay(result: Mapping[str, Any]) -> float:
    """A step test's dead time, in samples."""
    clock = Clock.of(result["data"].get("frequency"), result["options"].get("sample_rate"))
    return float(result["fit"].get("dead_time") or 0) / clock.step


def _cell_array(texts: Sequence[str]) -> np.ndarray[Any, Any]:
    """A plain array of text would pad every name to the longest."""
    return np.array(texts, dtype=object).reshape(1, -1)
