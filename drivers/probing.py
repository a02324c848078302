"""Asking a device several things, so that one failure does not hide the other answers."""

from collections.abc import AsyncIterator, Awaitable, Callable, Mapping

from drivers.errors import BadReplyError, NoReplyError, RefusedError


async def in_turn(questions: Mapping[str, Callable[[], Awaitable[str]]]) -> AsyncIterator[str]:
    """The lines of each one's finding, or its subject and its failure. Then raises the first."""
    failures = []
    for subject, ask in questions.items():
        try:
            finding = await ask()
        except (NoReplyError, BadReplyError, RefusedError) as error:
            failures.append(error)
            finding = f"{subject}: {error}."
        for line in finding.splitlines():
            yield line
    if failures:
        raise failures[0]
