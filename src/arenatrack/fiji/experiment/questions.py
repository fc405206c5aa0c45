"""The questions about an apparatus, one to a page. Each notes its answer in the draft, and leads on or back."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from arenatrack.commands.options import Option
from arenatrack.fiji.dialogs import as_text, label_of
from arenatrack.fiji.experiment.draft import Draft
from arenatrack.fiji.experiment.window import BACK, BESIDE, NEXT, Button, Entry, Event, Page, Way, Window
from arenatrack.fiji.overlays import describe_marks, describe_names, describe_regions, describe_zone_names
from arenatrack.fiji.previewing import ONE_PLACE
from arenatrack.model.errors import ArenaTrackError, UsageError
from arenatrack.model.regions import Ellipse, Region, is_whole_frame
from arenatrack.pipeline.moving import centre_of
from arenatrack.pipeline.outline_text import to_outline_text
from arenatrack.pipeline.settings import SCALE_OPTIONS
from arenatrack.pipeline.validation import validate
from arenatrack.storage.rois import is_area, points_of, to_region

_CLEAR = Button("clear", "Start again")
_HANDLES = "Drag its handles until it runs along the foot of the wall, or draw it anew with any of Fiji's area tools."


def converse(window: Window, page: Page, take: Callable[[Event], Way | None]) -> Way:
    """`take` gets all but Back. It raises an error to have that shown, and returns a way to end the page."""
    window.show(page)
    while (event := window.next_event()).name != BACK.name:
        try:
            if way := take(event):
                return way
        except ArenaTrackError as error:
            window.complain(str(error))
    return "back"


def show_problem(window: Window, error: ArenaTrackError, way_on: Button | None = None) -> Way:
    """On a page of its own, which only leads back unless there is a `way_on`."""
    page = Page("problem", "That did not work", problem=str(error), navigation=[BACK, way_on] if way_on else [BACK])
    return converse(window, page, lambda event: "next" if way_on and event.name == way_on.name else None)


def draw(
    window: Window, draft: Draft, marks: Sequence[tuple[float, float]] = (), *, with_zones: bool = True
) -> list[str]:
    """The floor and the zones as they stand. Returns what is wrong with the zones."""
    setup = draft.with_answers()
    arenas = [arena for arena in setup.floor.arenas if not is_whole_frame(arena)]
    zones, warnings = draft.zones() if with_zones else ([], [])
    rois = describe_regions(arenas, zones) + describe_marks(marks, setup.picture.shape[1])
    window.link.send("deselect", on=BESIDE)
    window.link.send("overlay", on=BESIDE, rois=rois, names=describe_names(arenas) + describe_zone_names(zones))
    return warnings


def ask_about_test(window: Window, draft: Draft, options: Sequence[Option]) -> Way:
    """The assay's own options that are no places."""

    def shown(option: Option) -> str:
        value = draft.value_of(option.name)
        if isinstance(value, dict):
            return ",".join(f"{name}={item}" for name, item in value.items())
        return ",".join(value) if isinstance(value, list) else as_text(option.default if value is None else value)

    def take(event: Event) -> Way | None:
        changed = {o.name: event.values[o.name] for o in options if event.values[o.name] != shown(o)}
        # An empty answer is none, unless it takes back what a saved set-up has.
        answers = {name: value for name, value in (draft.answers | changed).items() if value or draft.origin}
        replace(draft, answers=answers).settings()
        draft.answers = answers
        if changed and not draft.origin:
            draft.found = None
        return "next"

    fields = [Entry(o.name, label_of(o.name), shown(o), "choice" if o.choices else "text", o.choices) for o in options]
    text = "\n\n".join(f"{label_of(option.name)}: {option.help}" for option in options)
    page = Page("test", "How was the test run?", text, fields=fields)
    return converse(window, page, lambda event: take(event) if event.name == NEXT.name else None)


def ask_about_floor(window: Window, draft: Draft, number: int) -> Way:
    """Of the apparatus with this number. Going on confirms the outline."""
    floor = draft.with_answers().floor
    arenas = list(floor.arenas)
    arena = arenas[number]
    others = [one for one in arenas if one is not arena and not is_whole_frame(one)]
    window.link.send("deselect", on=BESIDE)
    window.link.send("overlay", on=BESIDE, rois=describe_regions(others, []), names=describe_names(arenas))
    text = "No floor was found. Draw it along the foot of the wall, with any of Fiji's area tools."
    if not is_whole_frame(arena):
        window.link.send("select", on=BESIDE, **describe_regions([arena], [])[0])
        text = (
            f"The yellow outline is {'only a guess' if floor.is_guess else 'what was found'}. If it is off: {_HANDLES}"
        )

    def take(event: Event) -> Way | None:
        if event.name != NEXT.name:
            return None
        if (selection := event.selection) and is_area(selection):
            drawn = to_region(selection).named(arena.name)
            is_as_found = math.dist(drawn.bounds, arena.bounds) < 1 and math.isclose(
                drawn.area_px2, arena.area_px2, rel_tol=0.005
            )
            if not (is_as_found and draft.value_of("arena")):
                arenas[number] = arena if is_as_found else drawn
                draft.answers["arena"] = to_outline_text(arenas)
        return "next"

    heading = "Is this the floor?" if len(arenas) == 1 else f"Is this the floor of apparatus {arena.name}?"
    tool = "oval" if isinstance(arena, Ellipse) else "polygon"
    return converse(
        window, Page(f"floor {number}", heading, text, tool=tool, navigation=[BACK, NEXT._replace(label="Yes")]), take
    )


def ask_about_compartments(window: Window, draft: Draft) -> Way:
    draw(window, draft, with_zones=False)
    text = (
        "Each yellow outline is taken for one. If they are wrong, go back and give the rows and columns of their grid."
    )
    page = Page("compartments", "Are these the compartments?", text, navigation=[BACK, NEXT._replace(label="Yes")])
    return converse(window, page, lambda event: "next" if event.name == NEXT.name else None)


def ask_about_width(window: Window, draft: Draft) -> Way:
    name = "pool_diameter_cm" if "pool_diameter_cm" in draft.assay.settings.model_fields else "arena_size_cm"
    size = draft.value_of(name)
    earlier = "x".join(map(as_text, size)) if isinstance(size, list) else as_text(size)
    draw(window, draft, with_zones=False)

    def take(event: Event) -> Way | None:
        if event.name != NEXT.name:
            return None
        typed = event.values["width"].lower().removesuffix("cm").strip().replace(",", ".")
        line = event.selection
        scale = {name: typed} if typed else {}
        if line and not is_area(line):
            if not typed.replace(".", "", 1).isdecimal() or not float(typed):
                raise UsageError("Type the length of the line that you have drawn, in cm.")
            ends = points_of(line)
            scale = {"px_per_cm": f"{math.dist(ends[0], ends[-1]) / float(typed):.6g}"}
        elif typed == earlier or (draft.origin and not typed):
            return "next"
        validate(draft.assay.settings, scale)
        draft.answers = {n: value for n, value in draft.answers.items() if n not in SCALE_OPTIONS} | scale
        return "next"

    text = (
        "Type the width of the yellow outline. For an oblong one type both sides, as in 40x30.\n\n"
        "Or draw a line along something on the floor whose length you know, and type that length.\n\n"
        + (
            "If you leave it empty, the scale stays as it is."
            if draft.value_of("px_per_cm") or (draft.origin and earlier)
            else "If you leave it empty, lengths are in pixels."
        )
    )
    page = Page("width", "How wide is it?", text, fields=[Entry("width", "Centimetres", earlier)], tool="line")
    return converse(window, page, take)


def ask_for_places(window: Window, draft: Draft, option: Option) -> Way:
    """Landmarks, by clicks. One that has a single place needs no Next."""
    is_single = option.name in ONE_PLACE
    page = Page(f"places {option.name}", f"Click {option.clicks}", tool="rectangle", buttons=[_CLEAR])

    def refresh() -> Page:
        value = getattr(draft.settings(), option.name)
        places = [value] if isinstance(value, str) and "," in value else [] if isinstance(value, str) else value
        warnings = draw(window, draft, [centre_of(place) for place in places])
        skip = "Press Next to keep what is marked." if places else "Press Next to go on without."
        how = "" if is_single else "Click each one. "
        return replace(page, text="\n\n".join([f"{how}{skip} Any zones are outlined in blue.", *warnings]))

    def take(event: Event) -> Way | None:
        earlier = dict(draft.answers)
        if event.name == "click":
            kept = "" if is_single else draft.value_of(option.name)
            draft.answers[option.name] = ";".join(filter(None, [kept, "{:g},{:g}".format(*event.xy_px)]))
        elif event.name == _CLEAR.name:
            draft.answers[option.name] = as_text(option.default)
        try:
            if is_single or event.name == NEXT.name:
                draft.check_places()
        except UsageError:
            draft.answers = earlier
            raise
        window.show(refresh())
        return "next" if event.name == NEXT.name or (event.name == "click" and is_single) else None

    return converse(window, refresh(), take)


def ask_for_zones(window: Window, draft: Draft) -> Way:
    def take(event: Event) -> Way | None:
        zones: list[Region] = list(draft.settings().zones)
        selection = event.selection
        if event.name not in (NEXT.name, "add", _CLEAR.name):
            return None
        if event.name == _CLEAR.name:
            draft.answers["zones"] = ""
        elif selection and is_area(selection):
            name = event.values["name"] or f"zone {len(zones) + 1}"
            if any(zone.name == name for zone in zones) or set(name) & set("=;"):
                raise UsageError("Give this zone a name of its own, without = or ; in it.")
            draft.answers["zones"] = to_outline_text([*zones, to_region(selection).named(name)])
        elif event.name == "add":
            raise UsageError("Draw the zone first, with any of Fiji's area tools.")
        draw(window, draft)
        window.show(page)
        return "next" if event.name == NEXT.name else None

    text = "Draw a zone, name it and press Add. Time, distance and entries are measured in each. Or just press Next."
    buttons = [Button("add", "Add"), _CLEAR]
    page = Page(
        "zones", "Are there zones of your own?", text, fields=[Entry("name", "Name")], buttons=buttons, tool="rectangle"
    )
    draw(window, draft)
    return converse(window, page, take)
