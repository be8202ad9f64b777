"""The errors and the warning that wedgespark raises on purpose. Each message is meant to be shown as it is."""

from wedgespark.support.redaction import redact


class WedgesparkError(Exception):
    """Base of every error below."""

    def __init__(self, message: str) -> None:
        super().__init__(redact(message))


class InputError(WedgesparkError, ValueError):
    """The user's options or input are wrong. The command line exits with status 2."""


class SetupError(WedgesparkError, RuntimeError):
    """The machine or cluster lacks something, such as Java or a Python package."""


class WedgesparkWarning(UserWarning):
    """The result was made, but may not be what was meant."""
