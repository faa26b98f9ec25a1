"""The capsules on which a robot's own controller watches for self-collision."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Capsule:
    """The points within a radius of a line segment, in a link's frame."""

    link: str
    centre_m: tuple[float, ...]
    axis: tuple[float, ...]
    """The segment's direction, as a unit vector."""
    radius_m: float
    length_m: float
    """The segment's length, without the two caps."""
    arm: int = 0
    """The number of the arm whose controller watches it. Each knows only its own capsules."""


@dataclass(frozen=True)
class CapsuleSets:
    """Two sets of capsules. The robot stops when a distal one enters a proximal one.

    Each set lists one arm's capsules after another's.
    """

    proximal: tuple[Capsule, ...] = ()
    distal: tuple[Capsule, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each capsule in messages, the proximal ones first."""
        return tuple(f"the self-collision capsule of {c.link}" for c in self.proximal + self.distal)

    @property
    def arms(self) -> int:
        """The number of arms that have capsules."""
        return self.distal[-1].arm + 1 if self.distal else 0

    def __bool__(self) -> bool:
        return bool(self.distal)
