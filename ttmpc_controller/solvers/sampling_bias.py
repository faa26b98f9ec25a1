"""The correction that keeps a sampler's bounds from moving MPPI's plan when the costs do not."""

from typing import Protocol, runtime_checkable

import torch
from torch import Tensor

_SHARES = 8  # of a correction, tried for the largest that is feasible


@runtime_checkable
class BoundedSampler(Protocol):
    """A sampler whose bounds shift the mean of its draws away from the plan."""

    def admits(self, states: Tensor, actions: Tensor) -> Tensor:
        """Whether each of N actions is feasible in its state."""


def unbiased(
    sampler: BoundedSampler,
    states: Tensor,
    drawn: Tensor,
    weights: Tensor,
    target: Tensor,
    shifts: Tensor,
) -> Tensor:
    """The weighted mean `target`, less the part of it that is due to the sampler's bounds.

    `drawn` is horizon × samples × action size, and `weights` are those samples'. The others have a
    row per step: the expected state, and the draws' unweighted mean less the plan. The result stays
    within the range of the draws, and moves only to actions that the sampler admits.
    """
    if not (total := weights.sum()) > 0:
        return target
    # A shift of the draws reaches their weighted mean as far as weighting leaves their variance:
    # in full under a flat cost, and not at all where the costs single out one action. The share
    # is squared because draws that pile up on a bound are skewed, and it would overcorrect them.
    weights = weights / total
    weighted = weights @ (drawn - (weights @ drawn)[:, None]).square()
    even = drawn.var(1, correction=0)
    undecided = torch.where(weighted < even, weighted / even, 1.0).square()
    wanted = target - total * undecided * shifts

    lower, upper = drawn.amin(1).minimum(target), drawn.amax(1).maximum(target)
    shares = torch.linspace(0, 1, _SHARES + 1).to(target)[:, None, None]
    tried = target.lerp(wanted.clamp(lower, upper), shares)
    allowed = sampler.admits(states.repeat(_SHARES, 1), tried[1:].flatten(0, 1))
    largest = (shares[1:, :, 0] * allowed.reshape(_SHARES, -1)).amax(0)
    return target.lerp(tried[-1], largest[:, None])
