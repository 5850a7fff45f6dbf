"""Assertions on what a result says, by code and facts. Wording is tested at the front ends."""


def says(result, code, about=None, **facts):
    """Whether the result has a message of this code, with at least these facts."""
    return any(
        is_message(message, code, **facts) and about in (None, *message.subjects)
        for message in result.messages
    )


def is_message(message, code, **facts):
    if message is None or message.code is not code:
        return False
    return {name: message.facts[name] for name in facts} == facts


def reasons(reduction):
    """The code of each point's reason, or None."""
    return [step.estimate.reason and step.estimate.reason.code for step in reduction.steps]
