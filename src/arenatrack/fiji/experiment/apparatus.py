"""The step Apparatus: which questions an assay needs, in which order, and saving the answers as a set-up."""

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from arenatrack.commands.catalogue import COMMANDS
from arenatrack.commands.options import Option, options_of
from arenatrack.commands.running import run_command
from arenatrack.commands.tool import Notice
from arenatrack.fiji.experiment import questions
from arenatrack.fiji.experiment.animal_page import ask_about_animal
from arenatrack.fiji.experiment.draft import Draft
from arenatrack.fiji.experiment.window import ClosedError, Page, Way, Window
from arenatrack.model.errors import ArenaTrackError, CancelledError, NothingFoundError
from arenatrack.pipeline.settings import PIXEL_OPTIONS, SCALE_OPTIONS, AssaySettings
from arenatrack.pipeline.setup_learning import NOT_OF_A_RIG

Question = Callable[[Window, Draft], Way]
_LEARNING = Page("learning", "Looking at the videos", "The floor and the animal are looked for in up to five of them.")
_SAVING = Page("saving", "Saving the apparatus", "All trials will have this floor, scale and zones.")
# The sheet says which trials are probes.
_OF_ONE_TRIAL = {"probe"}
# These are needed only if the zones cannot be found without them.
_IF_NOT_FOUND = {"hub", "other_holes"}


def set_up(window: Window, draft: Draft) -> Notice | None:
    """What the `setup` command says. None if the user goes back instead."""
    number = 0
    way: Way = "next"
    while number >= 0:
        try:
            steps = _questions_for(draft, way)
            if number >= len(steps):
                return _save(window, draft)
            way = steps[number](window, draft)
        except ClosedError:
            raise
        except CancelledError:
            way = "back"
        except ArenaTrackError as error:
            way = questions.show_problem(window, error)
        number += 1 if way == "next" else -1
    return None


def _questions_for(draft: Draft, way: Way) -> list[Question]:
    """One that is not needed at the moment keeps its place in the list, and leads on in the same `way`."""

    def passed(window: Window, draft: Draft) -> Way:
        return way

    own = _own_options(draft)
    typed = [option for option in own if not option.clicks and not (draft.origin and option.name in PIXEL_OPTIONS)]
    steps: list[Question] = [partial(questions.ask_about_test, options=typed) if typed else passed]
    steps.append(_show_what_is_found if way == "next" else passed)
    if not draft.found:
        return steps
    arenas = getattr(draft.settings(), "arenas", 1)
    if len(draft.found.floor.arenas) > arenas:
        steps.append(questions.ask_about_compartments)
    elif arenas == 1 or not draft.origin:
        steps += [partial(questions.ask_about_floor, number=number) for number in range(arenas)]
    steps.append(questions.ask_about_width)
    for option in (option for option in own if option.clicks):
        is_needed = option.name not in _IF_NOT_FOUND or draft.value_of(option.name) or not draft.zones()[0]
        steps.append(partial(questions.ask_for_places, option=option) if is_needed else passed)
    if draft.assay_name in ("track", "freezing"):
        steps.append(questions.ask_for_zones)
    if not draft.origin and arenas == 1 and draft.found.animal:
        steps.append(ask_about_animal)
    return steps


def _own_options(draft: Draft) -> list[Option]:
    shared = AssaySettings.model_fields.keys() - {"frame_interval_s"}
    left_out = shared | SCALE_OPTIONS | NOT_OF_A_RIG | _OF_ONE_TRIAL
    options = [o for o in options_of(COMMANDS[draft.assay_name]) if o.name in draft.assay.settings.model_fields]
    own = [o for o in options if o.name not in left_out and not o.rare]
    own += [o for o in options if o.name == "orientations" and getattr(draft.settings(), "arenas", 1) > 1]
    return [
        replace(option, clicks="the platform, if you know its place") if option.name == "platform" else option
        for option in own
    ]


def _show_what_is_found(window: Window, draft: Draft) -> Way:
    """If no animal is found, the user is first asked to point at it."""
    while not draft.found:
        try:
            with window.working(_LEARNING):
                draft.learn()
        except NothingFoundError:
            if not draft.reference or getattr(draft.settings(), "arenas", 1) > 1 or draft.answers.get("animal_at"):
                draft.answers.pop("animal_at", None)
                raise
            window.show_video(draft.reference)
            if ask_about_animal(window, draft) == "back":
                return "back"
            if not draft.answers.get("animal_at"):
                raise
    if draft.reference:
        window.show_video(draft.reference)
    else:
        window.show_picture(draft.found.name, draft.found.picture)
    return "next"


def _save(window: Window, draft: Draft) -> Notice:
    options = draft.options()
    with window.working(_SAVING):
        notice = run_command(COMMANDS["setup"], options)
    window.context.record("setup", options)
    assert isinstance(notice, Notice)
    for warning in notice.warnings:
        logging.getLogger("arenatrack").warning("%s", warning)
    return notice
