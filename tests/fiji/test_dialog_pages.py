"""A dialog's pages, with a script in place of Java, which can send its messages in the worst order."""

from arenatrack.commands.catalogue import COMMANDS
from arenatrack.fiji.context import Context
from arenatrack.fiji.dialogs import Dialog
from arenatrack.fiji.session import fiji_options
from arenatrack.fiji.wire import Message


class LateEvents:
    """Presses one button on each page. Each answer is followed by an event from the page that has just closed."""

    def __init__(self, buttons, typed):
        self.buttons, self.typed, self.inbox = list(buttons), typed, []

    def send(self, kind, **page):
        values = {field["name"]: self.typed.get(field["name"], field["value"]) for field in page["fields"]}
        self.inbox.append(Message("answer", {"button": self.buttons.pop(0), "values": values}))
        self.inbox.append(Message("event", {"name": "changed", "values": values, "sets": 0, "is_previewing": False}))

    def receive(self, *kinds, timeout_s=None):
        return self.inbox.pop(0)

    wait_for = receive


def test_an_event_from_a_page_that_has_closed_neither_ends_the_command_nor_loses_what_was_typed():
    link = LateEvents(["more", "next", "ok", "ok"], {"animals": "3", "zones": "zones.zip"})
    context = Context(link, {"options": None, "unattended": False, "rois": []})
    dialog = Dialog(context, COMMANDS["track"], fiji_options(COMMANDS["track"]), "")
    assert dialog.ask("", None) == {"animals": "3", "zones": "zones.zip"}
