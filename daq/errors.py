"""The error that users see."""


class UserError(Exception):
    """A failure that the user can mend. Its message names the cause and the mend."""
