"""The controller node's parameters, each with its description and range."""

from tt_ros.runtime.parameters import Declare
from ttmpc_controller.options import MAX_HORIZON, MAX_SAMPLES, ControllerOptions
from ttmpc_controller.supervision.thresholds import WatchdogOptions

_CAUTIOUS_SCALE = 0.25


def controller_options(value: Declare) -> ControllerOptions:
    """Declare the controller's parameters. The default speed is low, since the arm is real."""
    defaults = ControllerOptions()
    return ControllerOptions(
        1 / value("rate", 1 / defaults.period_s, "Steps per second", (1, 500)),
        value("samples", defaults.samples, "Rollouts per step", (4, MAX_SAMPLES)),
        value("horizon", defaults.horizon, "Steps per rollout", (1, MAX_HORIZON)),
        value("horizon_step", defaults.horizon_step_s, "Seconds per step of a rollout", (0.001, 1)),
        value("sampler", defaults.sampler, "poe, the product of experts, or gaussian"),
        value(
            "noise", defaults.noise, "Action noise, as a share of the velocity limits", (0.001, 10)
        ),
        value(
            "detours",
            defaults.detours,
            "Groups of rollouts, each with its own detour",
            (2, MAX_SAMPLES),
        ),
        value(
            "detour_speed",
            defaults.detour_speed,
            "Detour velocity, as a share of the velocity limits",
            (0.001, 10),
        ),
        value(
            "temperature",
            defaults.temperature,
            "MPPI temperature, relative to the least cost",
            (1e-6, 100),
        ),
        value(
            "clearance_margin",
            defaults.clearance_margin_m,
            "Metres to keep from a moving obstacle",
            (0, 1),
            alias="berth",
        ),
        value("velocity_scale", _CAUTIOUS_SCALE, "Share of the velocity limits", (0.001, 1)),
        value(
            "acceleration_scale", _CAUTIOUS_SCALE, "Share of the acceleration limits", (0.001, 1)
        ),
        value(
            "patience", defaults.patience_s, "Seconds stuck until the planner is asked", (0.1, 1e3)
        ),
        value("give_up", defaults.give_up_s, "Seconds stuck until the goal fails", (0.1, 1e6)),
        value(
            "lead", defaults.lead_periods, "The fewest periods from a step to its effect", (2, 50)
        ),
        estimate_field_motion=value(
            "estimate_field_motion",
            defaults.estimate_field_motion,
            "Steer out of the way of what moves in the perceived field",
        ),
    )


def watchdog_options(value: Declare) -> WatchdogOptions:
    """Declare the thresholds beyond which the arm brakes."""
    defaults, bounds = WatchdogOptions(), (1e-6, 100)
    return WatchdogOptions(
        value("max_joint_state_age", defaults.max_state_age_s, "Seconds until a pause", bounds),
        value(
            "max_tracking_error", defaults.max_tracking_error_rad, "Radians until braking", bounds
        ),
        value(
            "goal_tolerance",
            defaults.goal_tolerance_rad,
            "Radians that the arm may settle off",
            bounds,
        ),
        value(
            "max_pause",
            defaults.max_pause_s,
            "Seconds of stale inputs or late steps that end a goal",
            bounds,
            alias="max_overrun",
        ),
        value("max_lead", defaults.max_lead_periods, "The most that latency raises lead", (2, 50)),
    )
