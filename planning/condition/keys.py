"""The keys that the `condition` method adds to a system file."""

from stopwise.planning.values import Model


class ConditionKeys(Model):
    """What a component has only under this method."""


class ConditionSettings(Model):
    """The `[condition]` table."""
