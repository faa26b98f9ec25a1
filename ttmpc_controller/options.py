"""The arm controller's settings."""

import math
from dataclasses import dataclass, field, fields

from tt_core import InputError

SAMPLERS = ("poe", "gaussian")
MAX_SAMPLES, MAX_HORIZON = 16_384, 200


@dataclass(frozen=True, init=False)
class ControllerOptions:
    """Settings of an `ArmController`. The defaults suit a Franka, and one core at 50 Hz."""

    period_s: float = 0.02
    samples: int = 64
    horizon: int = 20
    horizon_step_s: float = 0.08
    sampler: str = "poe"
    """`poe`, the product of experts, or `gaussian`, plain MPPI."""
    noise: float = 0.12
    """The deviation of the actions, as a share of each joint's velocity limit."""
    detours: int = 16
    """The number of rollout groups. Each has its own detour and feasibility model."""
    detour_speed: float = 1.2
    """The greatest deviation of a detour's velocity, in the same units."""
    temperature: float = 0.05
    berth_m: float = 0.1
    """Another name for `clearance_margin_m`, which wins if both are given."""
    velocity_scale: float = 1.0
    """The share of the robot's limits to use. A request can only lower it."""
    acceleration_scale: float = 1.0
    patience_s: float = 1.0
    """Time without progress after which the controller wants a new route."""
    give_up_s: float = 4.0
    """Time without progress after which it stops."""
    lead_periods: int = 3
    """How long before it takes effect a command is made: half for the step, half for transport."""
    estimate_field_motion: bool = field(default=True, repr=False)  # the repr names checkpoints
    """Whether to find what moves in successive distance fields, and steer out of its way."""

    # The field stays `berth_m`, because stored checkpoints are named by the repr. The plain name
    # is no second field, because `dataclasses.replace` would pass that one's old value along.
    def __init__(
        self,
        period_s: float = period_s,
        samples: int = samples,
        horizon: int = horizon,
        horizon_step_s: float = horizon_step_s,
        sampler: str = sampler,
        noise: float = noise,
        detours: int = detours,
        detour_speed: float = detour_speed,
        temperature: float = temperature,
        berth_m: float = berth_m,
        velocity_scale: float = velocity_scale,
        acceleration_scale: float = acceleration_scale,
        patience_s: float = patience_s,
        give_up_s: float = give_up_s,
        lead_periods: int = lead_periods,
        *,
        estimate_field_motion: bool = True,
        clearance_margin_m: float | None = None,
    ) -> None:
        if clearance_margin_m is not None:
            berth_m = clearance_margin_m
        arguments = locals()
        for one in fields(ControllerOptions):
            object.__setattr__(self, one.name, arguments[one.name])
        self.__post_init__()

    @property
    def clearance_margin_m(self) -> float:
        """The distance to keep, where that is possible, from a moving obstacle."""
        return self.berth_m

    def __post_init__(self) -> None:
        if self.sampler not in SAMPLERS:
            raise InputError(f"the sampler must be {' or '.join(SAMPLERS)}, not {self.sampler!r}")
        counts = (
            ("samples", 4, MAX_SAMPLES),
            ("detours", 2, MAX_SAMPLES),
            ("horizon", 1, MAX_HORIZON),
            ("lead_periods", 2, 50),
        )
        for name, least, most in counts:
            if not least <= getattr(self, name) <= most:
                raise InputError(f"{name} must be {least} to {most}, not {getattr(self, name)}")
        for name in (
            "period_s",
            "horizon_step_s",
            "noise",
            "detour_speed",
            "temperature",
            "patience_s",
            "give_up_s",
        ):
            if not 0 < getattr(self, name) < math.inf:
                raise InputError(f"{name} must be positive, not {getattr(self, name)}")
        for name in "velocity_scale", "acceleration_scale":
            if not 0 < getattr(self, name) <= 1:
                raise InputError(f"{name} must be above 0 and at most 1, not {getattr(self, name)}")
        if not 0 <= self.berth_m <= 1:
            raise InputError(f"clearance_margin_m or berth_m must be 0 to 1, not {self.berth_m}")
