"""The keys that the `production` method adds to a system file."""

from stopwise.planning.values import Model


class ProductionKeys(Model):
    """What a component has only under this method."""


class ProductionSettings(Model):
    """The `[production]` table."""
