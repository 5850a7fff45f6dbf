"""One error for our mistake and one for the instrument's."""


class SetupError(Exception):
    """The settings are wrong, or the instrument contradicts them. Trying again cannot help."""


class ReplyError(Exception):
    """The instrument gave no usable reply. The next request may succeed."""
