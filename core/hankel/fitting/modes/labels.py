"""Which poles of the fitted system stand for the modes and tones that were found."""

import math
from dataclasses import replace

from core.hankel.fitting.modes.found import Modal
from core.hankel.fitting.system import HankelPole

# How far the pole of a mode or tone may lie from it, as a share of its frequency.
_NEAR = 0.1


def labelled(poles: list[HankelPole], modal: Modal, n_obs: int) -> list[HankelPole]:
    def distance(pole: HankelPole, frequency: float, damping: float) -> float:
        natural = math.hypot(math.log(max(pole.modulus, 1e-300)) / math.tau, pole.frequency)
        return math.hypot(natural / frequency - 1, pole.damping_ratio - damping)

    def rest(pole: HankelPole) -> HankelPole:
        if abs(complex(1 - pole.real, pole.imaginary)) < min(0.02, 30 / n_obs):
            return replace(pole, kind="drift")
        return replace(pole, kind="filter" if modal.low_pass_filter else "other")

    found = [rest(pole) for pole in poles]
    wanted = [(mode.frequency, mode.damping_ratio) for mode in modal.modes]
    wanted += [(tone.frequency, 0.0) for tone in modal.tones]
    pairs = sorted(
        (distance(pole, *target), at, which)
        for at, pole in enumerate(poles)
        for which, target in enumerate(wanted)
        if pole.imaginary > 0
    )
    used_poles, used_targets = set(), set()
    for gap, at, which in pairs:
        if gap < _NEAR + wanted[which][1] and at not in used_poles and which not in used_targets:
            used_poles.add(at)
            used_targets.add(which)
            # Its conjugate follows it.
            for place in (at, at + 1):
                kind = "mode" if which < len(modal.modes) else "tone"
                found[place] = replace(found[place], kind=kind)  # type: ignore[arg-type]
    return found
