"""The `trackflow` command."""
