"""A dialog's pages, with a script in place of Java, which can send its messages in the worst order."""

import base64
import json

from roifile import ImagejRoi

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


class Listener:
    def send(self, kind, **fields):
        self.said = fields


def dialog_on_image(name, remembered, clicks=None, selection=None, **image):
    image = {"pixel_width": 1, "unit": "pixel", "remembered": json.dumps({name: clicks or {}})} | image
    request = {"options": None, "unattended": False, "rois": [], "image": image}
    if selection:
        request["selection"] = base64.b64encode(ImagejRoi.frompoints(selection).tobytes())
    return Dialog(Context(Listener(), request), COMMANDS[name], fiji_options(COMMANDS[name]), json.dumps(remembered))


def test_what_the_image_has_now_outranks_what_is_remembered():
    assert dialog_on_image("track", {"px_per_cm": "2"}).values == {"px_per_cm": "2"}
    assert dialog_on_image("track", {"px_per_cm": "2"}, pixel_width=0.2, unit="cm").values == {}
    assert dialog_on_image("track", {"px_per_cm": "2"}, pixel_width=0.5, unit="cm", shown_as="path").values
    earlier = {"arena": "arena=5,5,235,175"}
    assert dialog_on_image("track", {}, earlier).values == earlier
    assert dialog_on_image("track", {}, earlier, [(20, 15), (220, 15), (220, 165)]).values == {}


def test_a_clicked_platform_and_no_zones_are_not_remembered_for_the_next_video():
    dialog = dialog_on_image("water-maze", {"platform": "177,209", "zones": "none", "pool_diameter_cm": "126"})
    dialog.remember()
    assert json.loads(dialog._link.said["text"]) == {"pool_diameter_cm": "126"}
