"""Typed config. Read on every parse of the workflow, so it imports no numerical library."""
