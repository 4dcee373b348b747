"""The cohort engine. Knows nothing of hips."""
