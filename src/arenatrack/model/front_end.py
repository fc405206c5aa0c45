"""Messages are written in the shell's words. Another front end has them put into its own."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from arenatrack.model.doubt import REVIEW

# A function of a module, so that it can be sent to the processes of a batch.
Words = Callable[[str], str]
OPTION = re.compile(r"(?<![\w-])--([a-z][a-z-]+)")


def in_shell_words(text: str) -> str:
    return text


def in_python_words(text: str) -> str:
    text = text.replace(REVIEW, "arenatrack.review()")
    return OPTION.sub(lambda match: f"`{match[1].replace('-', '_')}`", text)


_words: ContextVar[Words] = ContextVar("words", default=in_shell_words)


@contextmanager
def speaking(words: Words) -> Iterator[None]:
    token = _words.set(words)
    try:
        yield
    finally:
        _words.reset(token)


def current_words() -> Words:
    return _words.get()
