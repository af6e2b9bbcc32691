"""Which poles of the fitted system stand for the modes and tones that were found."""

import math
from dataclasses import replace
from typing import Literal

from core.hankel.fitting.modes.results import ModalAnalysis
from core.hankel.fitting.system import HankelPole

# How far the pole of an undamped mode or tone may lie from it, as a share of its frequency.
_MAX_DISTANCE = 0.1


def label_poles(poles: list[HankelPole], modal: ModalAnalysis, n_obs: int) -> list[HankelPole]:
    """The poles with their `kind`. Each mode or tone takes one pair, the closest matches first."""
    targets: list[tuple[Literal["mode", "tone"], float, float]] = [
        ("mode", mode.frequency, mode.damping_ratio) for mode in modal.modes
    ]
    targets += [("tone", tone.frequency, 0.0) for tone in modal.tones]
    matches = sorted(
        (_distance(pole, frequency, damping), pole_index, target_index)
        for pole_index, pole in enumerate(poles)
        for target_index, (_, frequency, damping) in enumerate(targets)
        if pole.imaginary > 0
    )
    labelled = [_unmatched(pole, modal, n_obs) for pole in poles]
    used_poles, used_targets = set(), set()
    for distance, pole_index, target_index in matches:
        kind, _, damping = targets[target_index]
        unused = pole_index not in used_poles and target_index not in used_targets
        if unused and distance < _MAX_DISTANCE + damping:
            used_poles.add(pole_index)
            used_targets.add(target_index)
            # The list has each pole's conjugate right after it.
            for index in (pole_index, pole_index + 1):
                labelled[index] = replace(labelled[index], kind=kind)
    return labelled


def _distance(pole: HankelPole, frequency: float, damping: float) -> float:
    """The relative gap in undamped frequency and the gap in damping ratio, combined."""
    undamped = math.hypot(math.log(max(pole.modulus, 1e-300)) / math.tau, pole.frequency)
    return math.hypot(undamped / frequency - 1, pole.damping_ratio - damping)


def _unmatched(pole: HankelPole, modal: ModalAnalysis, n_obs: int) -> HankelPole:
    # A random walk leaves a fitted pole within about 30/T of 1.
    if abs(complex(1 - pole.real, pole.imaginary)) < min(0.02, 30 / n_obs):
        return replace(pole, kind="drift")
    return replace(pole, kind="filter" if modal.low_pass_filter else "other")
