"""Kinds of scene that need another reading than a dark blob against the median."""

import json

import cv2
import numpy as np
import pytest
from support import box_floor, bumped, draw_clock, errors_px, film, loop

import arenatrack
from arenatrack.simulation.drawing import Sensor, oval, paint, place, ribbon, rodent_body

PATH = loop(120)
NOWHERE = PATH * np.nan


def track(frames, out=None, **options):
    return arenatrack.track(frames, out, frame_interval_s=0.04, **options)


def texture(seed, blur_px, spread_grey, shape=(180, 240)):
    noise = cv2.GaussianBlur(np.random.default_rng(seed).normal(size=shape).astype(np.float32), (0, 0), blur_px)
    return noise * spread_grey / noise.std()


def test_the_chosen_reading_and_a_runner_up_that_follows_something_else_are_stored(tmp_path):
    def flag(canvas, frame):
        paint(canvas, place(oval(26, 9), np.array([120, 90 + 3 * np.sin(frame)]), np.sin(frame / 2)), 255)

    result = track(film(PATH, box_floor() * 0.7, decorate=flag), tmp_path)
    scene = json.loads((result.folder / "run.json").read_text())["scene"]
    assert errors_px(result, PATH).max() < 1
    assert (scene["chosen"]["polarity"], scene["runner_up"]["polarity"]) == ("dark", "light")
    assert 0 < scene["runner_up"]["score"] < scene["chosen"]["score"] <= 1


def test_a_lone_animal_that_never_moves_is_found_by_its_look_and_that_is_said():
    path = np.tile((100.0, 80), (50, 1))
    result = track(film(path))
    assert errors_px(result, path).max() < 1
    assert "recognised by its look" in result.warnings[0]


def test_an_animal_that_shows_for_a_twentieth_of_the_recording_is_found():
    path = np.full((2400, 2), np.nan)
    path[300:420] = PATH
    result = track(film(path))
    assert errors_px(result, path)[300:420].max() < 1
    assert result.tracks[0].located.sum() == 120


def test_two_like_objects_are_not_taken_for_one_motionless_animal():
    def objects(canvas, frame):
        for x in (80, 160):
            paint(canvas, oval(20, 10) + np.array([x, 90]), 30)

    with pytest.raises(arenatrack.NothingFoundError, match="No animal"):
        track(film(NOWHERE, decorate=objects))


def test_a_clock_does_not_outdo_an_animal_that_only_stirs():
    path = np.column_stack([100 + np.sin(np.arange(200) / 5), np.full(200, 80)])

    def scene(canvas, frame):
        draw_clock(canvas, frame)
        paint(canvas, place(rodent_body(24), path[frame], 0.5), 30)

    assert errors_px(track(film(path * np.nan, decorate=scene)), path).max() < 2


@pytest.mark.parametrize("grain", ["gravel", "wood"])
def test_an_animal_is_found_on_a_patterned_floor(grain):
    pattern = texture(0, 2, 35) if grain == "gravel" else cv2.resize(texture(0, 1, 30, (180, 8)), (240, 180))
    assert errors_px(track(film(PATH, 130 + pattern, level=50)), PATH).max() < 22 / 4


def test_an_animal_that_is_half_darker_and_half_lighter_than_the_floor_is_followed():
    def piebald(canvas, frame):
        for ahead, level in ((-5, 230), (5, 30)):
            paint(canvas, oval(14, 11) + PATH[frame] + (ahead, 0), level)

    assert errors_px(track(film(NOWHERE, np.full((180, 240), 130, np.float32), decorate=piebald)), PATH).max() < 6


def test_an_animal_that_differs_only_in_colour_is_found():
    sensor, frames = Sensor((180, 240, 3), 2, 0), []
    for xy in PATH:
        planes = np.full((3, 180, 240), 120, np.float32)
        for plane, level in zip(planes, (180, 92, 107), strict=True):  # as bright as the floor
            paint(plane, place(rodent_body(24), xy, 0), level)
        frames.append(sensor.capture(np.ascontiguousarray(np.moveaxis(planes, 0, -1))))
    assert errors_px(track(np.array(frames)), PATH).max() < 1.5


def test_the_centre_of_a_long_legged_animal_does_not_hop_between_its_legs():
    def spider(canvas, frame):
        for leg in range(8):
            knee = 16 + 6 * np.sin(frame + leg * 2)
            limb = ribbon(np.array([(0, 0), (knee, 4 * np.cos(frame + leg)), (knee + 14, 0)]), 2.2, 1.6)
            paint(canvas, place(limb, PATH[frame], leg * np.pi / 4), 40)
        paint(canvas, oval(15, 11) + PATH[frame], 40)

    assert errors_px(track(film(NOWHERE, np.full((180, 240), 190, np.float32), decorate=spider)), PATH).max() < 2


def test_a_picture_that_is_mostly_black_is_tracked_through_a_change_of_light():
    frames = np.pad(film(PATH), [(0, 0), (150, 150), (200, 200)])
    frames[60:] = frames[60:] * 0.6
    assert errors_px(track(frames), PATH + np.array([200, 150])).max() < 1


@pytest.mark.parametrize("motion", ["shakes", "slides"])
def test_a_camera_that_moves_is_followed_and_adds_no_distance(motion):
    floor = box_floor() + texture(1, 3, 10)
    shifts = (
        np.random.default_rng(0).normal(0, 2, (120, 2)) if motion == "shakes" else np.linspace((0, 0), (12, 6), 120)
    )
    frames = [
        cv2.warpAffine(image, np.column_stack([np.eye(2), shift]), (240, 180), borderMode=cv2.BORDER_REPLICATE)
        for image, shift in zip(film(PATH, floor), shifts, strict=True)
    ]
    result = track(np.array(frames))
    assert errors_px(result, PATH + shifts).max() < 1.5
    assert result.summary["distance_px"][0] == pytest.approx(np.hypot(*np.diff(PATH, axis=0).T).sum(), rel=0.01)
    assert "The camera moved" in result.warnings[0]


@pytest.mark.parametrize("frame", [2, 41, 47, 56])
def test_a_bump_between_two_looks_around_is_no_step_of_the_animal(frame):
    frames = film(PATH, box_floor() + texture(1, 3, 10))
    still = track(frames).summary
    frames[frame:] = bumped(frames[frame:], (4, 5), 0)[0]
    summary = track(frames).summary
    assert summary["distance_px"][0] == pytest.approx(still["distance_px"][0], rel=0.005)
    assert summary["max_speed_px_s"][0] == pytest.approx(still["max_speed_px_s"][0], rel=0.03)


def test_a_floors_grid_is_not_taken_for_compartments():
    floor = box_floor()
    floor[15:165:25, 20:220] = floor[15:165, 20:220:25] = 110
    result = arenatrack.compartments(film(PATH, floor), frame_interval_s=0.04)
    assert len(result.arenas) == 1 and errors_px(result, PATH).max() < 1.5


def plate(faint_wall=(), pale_animal=(), empty=()):
    """Twelve wells, and the path in each."""
    centres = np.array([(x, y) for y in (35, 90, 145) for x in (38, 93, 148, 203)])
    paths = [loop(60, 1 + number / 7, centre, (12, 12)) for number, centre in enumerate(centres)]
    floor = np.full((180, 240), 200, np.float32)
    for number, centre in enumerate(centres):
        paint(floor, oval(50, 50, 90) + centre, 195 if number in faint_wall else 150)
        paint(floor, oval(46, 46, 90) + centre, 200)

    def animals(canvas, frame):
        for number, path in enumerate(paths):
            if number not in empty:
                paint(canvas, oval(9, 6) + path[frame], 165 if number in pale_animal else 40)

    return arenatrack.compartments(film(paths[0] * np.nan, floor, decorate=animals), frame_interval_s=0.1), paths


def test_wells_with_faint_walls_or_pale_animals_are_tracked_and_an_empty_one_stays_empty():
    result, paths = plate(faint_wall=(5, 11), pale_animal=(2,), empty=(7,))
    assert result.summary["empty"].tolist() == [number == 7 for number in range(12)]
    assert max(errors_px(result, path, number).max() for number, path in enumerate(paths) if number != 7) < 1.5


def test_a_mark_does_not_wander_to_a_larger_patch_of_the_next_hue():
    sensor, frames = Sensor((180, 240, 3), 2, 0), []
    for frame, xy in enumerate(PATH):
        planes = np.full((3, 180, 240), 120, np.float32)
        spots = [(oval(16, 16) + PATH[frame - 40], (230, 215, 30)), (oval(9, 9) + PATH[frame - 80], (30, 60, 220))]
        spots += [(oval(9, 9) + xy, (235, 115, 25))] * (not 50 <= frame < 90)
        for outline, colour in spots:
            for plane, level in zip(planes, colour, strict=True):
                paint(plane, outline, level)
        frames.append(sensor.capture(np.ascontiguousarray(np.moveaxis(planes, 0, -1))))
    result = arenatrack.encounters(np.array(frames), frame_interval_s=0.04, marks="a=orange,b=blue", px_per_cm=5)
    assert np.nanmax(errors_px(result, PATH)) < 1.5
    assert not result.tracks[0].located[50:90].any() and result.tracks[0].located.sum() == 80


def test_an_animal_that_stirs_in_a_corner_of_the_picture_is_not_taken_for_a_clock():
    path = np.column_stack([24 + 2 * np.sin(np.arange(100) / 5), np.full(100, 16)])

    def animal(canvas, frame):
        paint(canvas, place(rodent_body(22), path[frame], 0.3), 30)

    frames = film(path * np.nan, np.full((180, 240), 190, np.float32), decorate=animal)
    assert errors_px(track(frames), path).max() < 2
