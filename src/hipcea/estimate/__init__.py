"""A cohort and a block's spec to a fitted block."""
