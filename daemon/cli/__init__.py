"""The `stopwise` command."""
