"""The keys that the `multistate` method adds to a system file."""

from stopwise.planning.values import Amount, Hours, Model, Name, PositiveHours, Share


class Level(Model):
    """One kind of maintenance, which takes back part of a component's age."""

    name: Name
    preventive_cost: Amount
    duration: Hours
    age_kept: Share
    """The share of its age that the component keeps: 0 makes it as new."""
    max_interval: PositiveHours | None = None
    """The longest calendar time without work of this level or a heavier one."""


class MultistateKeys(Model):
    """What a component has only under this method."""

    levels: tuple[Level, ...] = ()
    """From the lightest to the heaviest."""


class MultistateSettings(Model):
    """The `[multistate]` table."""
