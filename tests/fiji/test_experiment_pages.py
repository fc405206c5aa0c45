"""The pages of the Experiment window for every assay and every button, with a script in place of Java and the user."""

import json

import numpy as np
import pandas as pd
import pytest
from support import errors_px, film, loop, two_alike, write_trials

import arenatrack
from arenatrack.fiji.session import run_request
from arenatrack.fiji.wire import Message
from arenatrack.simulation import apparatus as made
from arenatrack.simulation.apparatus import CENTRE, film_walk, towards, walk
from arenatrack.simulation.drawing import oval, paint
from arenatrack.studies.editable_sheet import EditableSheet
from arenatrack.studies.project import Project
from arenatrack.studies.recorded import read_recorded


class Script:
    """Stands in for the line to ImageJ. A step is words that the page must hold, an event, and its fields."""

    events_received = 0

    def __init__(self, steps):
        self.steps, self.sent, self.logged, self.page = list(steps), [], [], None

    def send(self, kind, data=b"", /, **fields):
        self.sent.append((kind, json.loads(json.dumps(fields))))
        if kind == "page":
            self.page = fields

    def receive(self, *kinds, timeout_s=None):
        if timeout_s is not None:
            return None
        words, name, *more = self.steps.pop(0) if self.steps else ("", "close")
        page = self.page
        assert words in " ".join([page["heading"], page["text"], page["problem"]])
        assert name in ("click", "close", "select", "edit") or name in [
            b["name"] for b in page["buttons"] + page["navigation"]
        ]
        fields = {"name": name, "page": page["name"], "frame": 0, **(more[0] if more else {})}
        typed = fields.get("values", {})
        fields["values"] = {
            one["name"]: one["value"] or ("false" if one["type"] == "flag" else "") for one in page["fields"]
        } | typed
        return Message("event", fields)

    def raise_if_ended(self, *_):
        pass

    progress = raise_if_ended

    def log(self, text):
        self.logged.append(text)

    def cells(self, column):
        table = self.page["table"]
        return [row["cells"][[one["label"] for one in table["columns"]].index(column)] for row in table["rows"]]


def play(*steps):
    script = Script(steps)
    run_request(script, {"name": "experiment", "options": None, "unattended": False, "rois": [], "remembered": ""})
    assert not script.steps and script.sent[-1][0] == "done"
    return script


def begin(videos, test="", **more):
    return "Where are the videos", "next", {"values": {"folder": str(videos), "assay": test, **more}}


def click(words, xy_px, frame=0):
    return words, "click", {"x": xy_px[0] + 0.5, "y": xy_px[1] + 0.5, "frame": frame}


def through(*headings):
    return [(heading, "next") for heading in headings]


ONE_ARENA = [
    *through("How was the test", "Is this the floor"),
    ("How wide", "next", {"values": {"width": "40x30"}}),
    *through("zones of your own", "Is this the animal"),
]


def into_arms(*angles_deg):
    return walk([CENTRE, *(place for angle in angles_deg for place in (towards(angle, 112), CENTRE))])


def with_marks():
    frames = np.repeat(film(np.full((100, 2), np.nan))[..., None], 3, axis=3)
    for frame, red, green in zip(frames, loop(100), loop(100, -1, radii=(30, 20)), strict=True):
        for xy_px, colour in ((red, (220, 30, 30)), (green, (30, 200, 30))):
            for channel, level in enumerate(colour):
                canvas = frame[..., channel].astype(np.float32)
                paint(canvas, oval(12, 12) + xy_px, level)
                frame[..., channel] = canvas
    return frames


BOX_WALK = walk([(120, 200), (60, 100), 2, (340, 100), (340, 240)])
FLOOR_AND_WIDTH = [("Is this the floor", "next"), ("How wide", "next", {"values": {"width": "90x50 cm"}})]
ROUND = [("Is this the floor", "next"), ("How wide", "next", {"values": {"width": "80"}})]
ASSAYS = {
    "Plus Maze": (
        lambda: film_walk(made.arm_floor(4), into_arms(0, 90, 180)),
        [*ROUND, click("an open arm", (20, 20)), click("must be on an open arm", (300, 170))],
        ("entries_closed", 2),
    ),
    "Y Maze": (lambda: film_walk(made.arm_floor(3), into_arms(0, 120, 240)), ROUND, ("alternation_percent", 100)),
    "Zero Maze": (
        lambda: film_walk(made.ring_floor(), walk([towards(angle, 130) for angle in range(0, 361, 15)])),
        [*ROUND, *(click("a border", towards(angle, 130)) for angle in (45, 135, 225, 315)), ("a border", "next")],
        ("entries_open", 2),
    ),
    "Barnes Maze": (
        lambda: film_walk(made.holed_floor(12), walk([CENTRE, towards(0, 118), 1, CENTRE, towards(90, 118), 1])),
        [("How was the test", "next"), *ROUND, click("the escape hole", towards(90, 135))],
        ("primary_errors", 1),
    ),
    "Chambers": (
        lambda: film_walk(made.box_floor(), BOX_WALK),
        [
            ("How was the test", "next", {"values": {"chambers": "a,b"}}),
            *FLOOR_AND_WIDTH,
            *through("a wall between", "the door"),
        ],
        ("entries_b", 1),
    ),
    "Freezing": (
        lambda: film_walk(made.box_floor(), BOX_WALK),
        [
            ("How was the test", "next", {"values": {"cues": "tone=1-2"}}),
            *FLOOR_AND_WIDTH,
            *through("lamp", "zones of your own"),
        ],
        ("freezing_bouts", 1),
    ),
    "Compartments": (
        lambda: np.concatenate([film(loop(100)), film(loop(100, -1))], axis=2),
        [*through("How was the test", "the compartments"), ("How wide", "next", {"values": {"width": "40x30"}})],
        ("duration_s", 3.96),
    ),
    "Encounters": (
        with_marks,
        [("How was the test", "next", {"values": {"marks": "robot=red,cricket=green"}}), *through("floor", "How wide")],
        ("duration_s", 3.96),
    ),
}


@pytest.mark.parametrize("test", ASSAYS)
def test_each_assay_asks_its_own_questions_and_gets_its_measures(tmp_path, test):
    frames, steps, (column, expected) = ASSAYS[test]
    videos = write_trials(tmp_path / "videos", a=frames())
    animal = [] if test == "Encounters" else [("The green outline", "next")]
    script = play(begin(videos, test), *steps, *animal, ("0 trials left to check", "close"))
    assert set(script.cells("Verdict")) == {"sound"}
    assert pd.read_csv(videos / "results/summary.csv")[column][0] == pytest.approx(expected)


def test_a_click_chooses_the_animal_and_back_keeps_the_answers(tmp_path):
    frames, first, second = two_alike()
    videos = write_trials(tmp_path / "videos", a=frames)
    wanted = first if errors_px(arenatrack.track(videos / "a.mp4"), first)[20] > 11 else second
    play(
        begin(tmp_path / "nowhere", "Open Field or Any Arena"),
        ("That is no folder", "next", {"values": {"folder": str(videos)}}),
        ("Choose the test", "next", {"values": {"folder": str(videos), "assay": "Open Field or Any Arena"}}),
        ("How was the test", "next"),
        ("Is this the floor", "next"),
        ("How wide", "next", {"values": {"width": "wide"}}),
        ("as in 40 or 40x30", "next", {"values": {"width": "40,0x30"}}),
        ("zones of your own", "add"),
        ("Draw the zone first", "back"),
        *through("How wide", "zones of your own"),
        click("The green outline", (200, 20), 20),
        ("Is this the animal", "clear"),
        click("The green outline", wanted[20], 20),
        ("The green outline", "next"),
    )
    result = arenatrack.open_result(videos / "results/a")
    assert np.mean(errors_px(result, wanted) < 11) > 0.95 and result.calibration.unit == "cm"


def test_two_arenas_with_several_trials_are_cut_changed_and_compared(tmp_path):
    frames = np.concatenate([film(loop(200, 2)), film(loop(200, -2, radii=(40, 30)))], axis=2)
    videos = write_trials(tmp_path / "videos", a=frames)
    groups = [[str(row), "group", group] for row, group in enumerate("xxy")]
    script = play(
        begin(videos, "Open Field or Any Arena", arenas="2", split_trials="true"),
        *through("How was the test", "floor of apparatus 1", "floor of apparatus 2", "How wide", "zones of your own"),
        ("a-arena-1-trial-1", "join"),
        ("This is the first trial", "cut", {"frame": 100}),
        ("a-arena-1-trial-2", "back"),
        ("This is the apparatus", "change"),
        ("How was the test", "next", {"values": {"orientations": "same,mirrored"}}),
        ("How wide", "next", {"values": {"width": "40x30"}}),
        *through("zones of your own"),
        ("a-arena-1-trial-1", "edit", {"cells": groups}),
        ("a-arena-1-trial-1", "next trial"),
        ("a-arena-1-trial-2", "compare"),
        ("fewer than four animals", "report"),
        ("How the groups compare", "back"),
    )
    assert script.cells("Trial") == ["a-arena-1-trial-1", "a-arena-1-trial-2", "a-arena-2-trial-1"]
    assert list(map(float, script.cells("Distance (cm)")))[:2] == pytest.approx([66, 66], abs=1)
    assert [fields["url"] for kind, fields in script.sent if kind == "browse"] == [
        (videos / "results/study/study.html").as_uri()
    ]

    again = [("This is the apparatus", "again"), ("How was the test", "back"), ("This is the apparatus", "back")]
    play(begin(videos), ("a-arena-1-trial-1", "back"), *again, ("Where are the videos", "close"))


def test_each_trial_keeps_an_animal_of_its_own_when_one_is_cut_off_before_it(tmp_path):
    frames = film(np.vstack([np.full((60, 2), np.nan), loop(200, 2)]))
    script = play(
        begin(write_trials(tmp_path / "videos", a=frames), "Open Field or Any Arena", split_trials="true"),
        *ONE_ARENA,
        ("a-trial-1", "edit", {"cells": [["0", "group", "x"]]}),
        ("a-trial-1", "cut", {"frame": 0}),
    )
    assert sorted(script.cells("Animal")) == ["a-trial-1", "a-trial-2"]


def test_a_word_that_is_typed_beside_its_cell_corrects_nothing_and_a_lone_run_keeps_the_scale(tmp_path):
    videos = write_trials(tmp_path / "videos", a=film(loop(200, 2)))
    script = play(
        begin(videos, "Open Field or Any Arena"),
        *ONE_ARENA,
        ("a: sound", "release", {"frame": 100, "is_key_in_window": True}),
        ("click its yellow cell", "release", {"frame": 50}),
    )
    assert "Corrections: release at frame 50." in script.page["text"]
    alone = arenatrack.track(videos / "a.mp4", videos / "results")
    assert alone.summary["distance_cm"][0] == pytest.approx(float(script.cells("Distance (cm)")[0]), abs=0.1)


def test_a_changed_tick_keeps_the_apparatus_and_a_sheet_that_is_edited_meanwhile_is_not_overwritten(tmp_path):
    videos = write_trials(tmp_path / "videos", a=film(loop(100)))
    pages = through("How was the test", "Is this the floor", "How wide", "zones of your own", "Is this the animal")
    play(begin(videos, "Open Field or Any Arena"), *ONE_ARENA, ("a: sound", "release", {"frame": 0}))
    script = play(begin(videos / "results", split_trials="true"), *pages[1:-1], ("left to check", "close"))
    assert script.cells("Trial") == ["a-trial-1"] and float(script.cells("Distance (cm)")[0]) > 60
    assert "is removed, as its recording is now divided" in " ".join(script.logged)
    script = play(begin(videos / "results"), ("a-trial-1", "back"), ("apparatus", "again"), *pages, ("check", "close"))
    assert script.cells("Trial") == ["a-trial-1"]

    project = Project.find(videos / "results")
    sheet = EditableSheet(project.sheet, project.summary(), read_recorded(list(project.records())))
    project.sheet.write_text("recording,animal,group\na-trial-1,m1,drug\n")
    sheet.line("a-trial-1", "1")["include"] = "no"
    sheet.save()
    assert project.sheet.read_text().split() == ["recording,animal,group,include", "a-trial-1,m1,drug,no"]


def test_chosen_measures_are_kept_and_one_that_is_gone_leads_back_to_the_usual_ones(tmp_path):
    videos = write_trials(tmp_path / "videos", a=film(loop(200, 2)), b=film(loop(200, 1.5)))
    results = videos / "results"
    play(
        begin(videos, "Open Field or Any Arena"),
        *ONE_ARENA,
        ("", "edit", {"cells": [["0", "group", "x"], ["1", "group", "y"]]}),
        ("", "compare"),
        ("Mean speed", "measures"),
        ("Which measures", "toggle"),
        ("Which measures", "back"),
        ("Mean speed", "measures"),
        ("Which measures", "select", {"row": "distance_cm"}),
        *[("Which measures", "toggle")] * 2,
        ("Which measures", "select", {"row": "max_speed_cm_s"}),
        ("Which measures", "toggle"),
        ("Which measures", "compare"),
        ("Max speed", "close"),
    )
    arenatrack.experiment(results)
    assert set(pd.read_csv(results / "study/groups.csv")["measure"]) == {"max_speed_cm_s"}

    project = Project.find(results)
    project.measures = ["time_nest_s"]
    project.save()
    play(begin(videos), ("", "compare"), ("time_nest_s", "usual"), ("Mean speed", "close"))
    assert Project.find(results).measures == []


def test_a_mended_trial_stays_so_and_a_changed_apparatus_or_video_is_shown(tmp_path):
    videos = write_trials(tmp_path / "videos", a=film(loop(100)), b=film(loop(100, 1.5)))
    results = videos / "results"
    groups = [["0", "group", "x"], ["1", "group", "y"]]
    script = play(begin(videos, "Open Field or Any Arena"), *ONE_ARENA, ("", "edit", {"cells": groups}))
    whole_cm = float(script.cells("Distance (cm)")[0])
    arenatrack.track(videos / "a.mp4", results, first_s=2)
    arenatrack.measure(results / "b", px_per_cm=1)
    arenatrack.experiment(results)
    assert pd.read_csv(results / "summary.csv")["distance_cm"][0] == pytest.approx(whole_cm / 2, rel=0.03)

    arenatrack.setup(results / "setup", out=results / "setup", arena_size_cm="80x60")
    write_trials(videos, c=film(loop(100, 2)))
    script = play(begin(videos), ("", "compare"), ("changed after 2 trials", "back"))
    assert script.cells("Verdict") == ["waiting", "outdated", "outdated"]
    script = play(begin(videos), ("", "run"))
    assert script.cells("Verdict") == ["sound"] * 3 and "b loses its own 'Scale" in " ".join(script.logged)
    assert list(map(float, script.cells("Distance (cm)")))[:2] == pytest.approx([whole_cm, 3 * whole_cm], rel=0.03)

    write_trials(videos, c=film(loop(120)))
    assert Project.find(results).waiting() == [videos / "c.mp4"]


def test_the_window_finds_a_sheets_lines_and_asks_whether_a_name_in_two_groups_is_one_animal(tmp_path):
    videos = tmp_path / "videos"
    videos.mkdir()
    for speed, group in ((1, "wt"), (1.5, "ko")):
        write_trials(videos / group, **{f"m{n}": film(loop(100, speed + n * speed / 10)) for n in (1, 2)})
    play(begin(videos, "Open Field or Any Arena"), *ONE_ARENA)
    lines = [f"{group}/m{n}.mp4,m{n},{group}" for group in ("ko", "wt") for n in (1, 2)]
    (videos / "results/sheet.csv").write_text("\n".join(["recording,animal,group", *lines]))
    script = play(
        begin(videos),
        ("", "compare"),
        ("Are these the same animals", "unpaired"),
        ("t(2) =", "pairing"),
        ("Are these the same animals", "paired"),
        ("t(1) =", "back"),
    )
    assert script.cells("Group") == ["ko", "ko", "wt", "wt"]
    assert Project.find(videos / "results").pairing == "paired"


def test_an_emptied_answer_takes_back_what_the_apparatus_had(tmp_path):
    videos = write_trials(tmp_path / "videos", a=film(loop(100)))
    cues = [("How was the test", "next", {"values": {"cues": text}}) for text in ("tone=1-2", "")]
    pages = through("Is this the floor", "How wide", "Click", "zones of your own")
    play(begin(videos, "Freezing"), cues[0], *pages, ("Is this the animal", "next"))
    assert "freezing_tone_percent" in pd.read_csv(videos / "results/summary.csv")
    play(begin(videos), ("", "back"), ("This is the apparatus", "change"), cues[1], *pages)
    assert "freezing_tone_percent" not in pd.read_csv(videos / "results/summary.csv")


def test_an_experiment_takes_in_a_result_of_a_version_without_set_ups(tmp_path):
    videos = write_trials(tmp_path / "videos", a=film(loop(100)))
    play(begin(videos, "Open Field or Any Arena"), *ONE_ARENA)
    record = json.loads((videos / "results/a/run.json").read_bytes())
    del record["setup"]
    (videos / "results/a/run.json").write_text(json.dumps(record | {"version": "0.4.0"}))
    assert arenatrack.experiment(videos / "results").summary["verdict"].tolist() == ["sound"]
