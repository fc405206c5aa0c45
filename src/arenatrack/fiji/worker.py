"""The Python process that the Java plugin starts. It ends when its input does."""

import logging
import os
import sys
from typing import IO

from arenatrack.fiji.frames import FrameServer
from arenatrack.fiji.link import Link
from arenatrack.model.errors import ArenaTrackError, CancelledError, UsageError


def serve(incoming: IO[bytes], outgoing: IO[bytes]) -> None:
    link, frames = Link(incoming, outgoing), FrameServer()
    while True:
        try:
            request = link.wait_for("command", "open", "frame", "close")
        except CancelledError:
            return
        try:
            if request.kind == "command":
                from arenatrack.fiji.session import run_request  # a worker that only serves frames starts sooner

                run_request(link, request.fields)
            else:
                frames.answer(link, request)
        except CancelledError:
            link.send("cancelled", last=True)
        except ArenaTrackError as error:
            link.send("error", text=str(error), status=2 if isinstance(error, UsageError) else 1, last=True)
        except Exception as error:
            logging.getLogger(__name__).exception("A fault in ArenaTrack")
            link.send("error", text=f"A fault in ArenaTrack ({error!r}). Please report it.", status=1, last=True)


def main() -> None:
    # The pipes move to handles of their own. Then no stray print gets into them, no child process inherits
    # them, and on Windows no library blocks while it loads because a thread is reading standard input.
    incoming = os.fdopen(os.dup(0), "rb")
    outgoing = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    serve(incoming, outgoing)


if __name__ == "__main__":
    main()
