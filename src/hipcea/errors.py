"""Failures that the user can mend. They are shown as one message, with no traceback."""


class HipceaError(Exception):
    """Says what is wrong, where, and what to do. Never holds a patient-level value."""


class ConfigError(HipceaError):
    """A setting is unknown, invalid or at odds with another."""


class DataError(HipceaError):
    """A delivered file, or a cohort cut from it, cannot be used."""


class FitError(HipceaError):
    """The data do not support the estimate that was asked for."""


class ModelError(HipceaError):
    """The decision model was given impossible inputs, or failed one of its own checks."""
