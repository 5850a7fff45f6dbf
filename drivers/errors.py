"""One error for our mistake, one for the instrument's, and one for the cable's."""


class SetupError(Exception):
    """The settings are wrong, or the instrument contradicts them. Trying again cannot help."""


class SettingError(SetupError):
    """One setting of a driver is wrong, and this is its key."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(cause)
        self.key = key


class ReplyError(Exception):
    """The instrument gave no usable reply. The next request may succeed."""


class PortError(Exception):
    """The port is absent, taken or broken. It must be opened again."""


# Kinds of `ReplyError` that point at one setting.


class CutReply(ReplyError):
    """Bytes came, but no terminator."""


class ForeignReply(ReplyError):
    """The reply carries another address."""


class UnaskedBytes(ReplyError):
    """The line never falls quiet."""
