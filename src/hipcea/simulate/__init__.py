"""Populations with a known truth, and their extracts in the registries' real layouts."""
