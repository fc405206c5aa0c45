"""Make the manual's pictures from simulated recordings, and print the numbers of its worked examples.

The recordings stay in build/examples, where the manual's commands can be tried on them.
"""

import logging
from collections.abc import Iterable
from pathlib import Path

import cv2
import numpy as np

import arenatrack
from arenatrack.recordings.video_writer import write_video
from arenatrack.report.groups import main_measures
from arenatrack.simulation import apparatus, crayfish, crickets, lobsters
from arenatrack.simulation.apparatus import CENTRE, film_walk, rectangle, towards, walk
from arenatrack.simulation.drawing import paint, place, rodent_body
from arenatrack.storage.rois import regions_to_zip

ROOT = Path(__file__).resolve().parent.parent
WORK, IMAGES = ROOT / "build/examples", ROOT / "docs/images"
ROAMING = walk([(50, 100), (350, 100), (350, 240), 3, (50, 240), (200, 170), (330, 130), (90, 200), (50, 100)])


def analyse(command: str, name: str, frames: Iterable, rate: float = apparatus.FRAMES_PER_S, **options) -> Path:
    write_video(WORK / f"{name}.mp4", frames, rate)
    result = getattr(arenatrack, command.replace("-", "_"))(WORK / f"{name}.mp4", WORK / "results", **options)
    shown = result.summary[["verdict", *main_measures(result.summary, command)]].round(2)
    print(f"\n{name}\n{shown.to_string()}", *result.warnings, sep="\n")
    return result.folder


def save(name: str, *pictures: Path, height_px: int = 420) -> None:
    """Side by side."""
    images = [cv2.imread(str(picture)) for picture in pictures]
    sizes = [(round(image.shape[1] * height_px / image.shape[0]), height_px) for image in images]
    row = [cv2.resize(image, size, interpolation=cv2.INTER_AREA) for image, size in zip(images, sizes, strict=True)]
    gap = np.full((height_px, 8, 3), 255, np.uint8)
    joined = np.hstack([part for image in row for part in (gap, image)][1:])
    cv2.imwrite(str(IMAGES / f"{name}.jpg"), joined, [cv2.IMWRITE_JPEG_QUALITY, 85])


def show(
    command: str, frames: Iterable, rate: float = apparatus.FRAMES_PER_S, picture: str = "check", **options
) -> None:
    save(command, analyse(command, command, frames, rate, **options) / f"{picture}.png")


def published_systems() -> None:
    trial = arenatrack.demo(WORK)
    print(trial.summary[["verdict", *main_measures(trial.summary, "water-maze")]].round(2).to_string())
    save("water-maze", trial.folder / "check.png")
    save("readme", trial.folder / "check.png", trial.folder / "close-ups.png", height_px=340)
    show("compartments", crayfish.varied_boxes(0).frames(), 1, px_per_cm=10.19, light_on_s=30)
    (WORK / "burrows.zip").write_bytes(regions_to_zip(lobsters.BURROWS))
    show(
        "tags", lobsters.Tank(1, empty_frames=0).frames(), frame_interval_s=1, px_per_cm=8, burrows=WORK / "burrows.zip"
    )
    robot = crickets.scripted([(0, 15, 10), (3, 15, 10), (9, 22, 16)], 15)
    cricket = crickets.scripted([(0, 4, 16), (1, 4, 16), (3, 13, 11), (4, 11, 7), (6, 4, 4), (9, 4, 4)], 15)
    options = {"marks": "robot=red,cricket=green", "px_per_cm": crickets.PX_PER_CM}
    show("encounters", crickets.Bench().film(robot, cricket), 15, "encounters/001", **options)
    print((WORK / "results/encounters/encounters.csv").read_text())


def mazes_and_boxes() -> None:
    def arms(*angles_deg: float) -> apparatus.Walk:
        return walk([CENTRE, *(place for angle in angles_deg for place in (towards(angle, 112), 1, CENTRE))])

    def holes(*numbers: int) -> apparatus.Walk:
        ways = ([towards(30 * n, 80), towards(30 * n, 113), 0.5, towards(30 * n, 80)] for n in numbers)
        return walk([CENTRE, *(place for way in ways for place in way)])

    scale, box = {"px_per_cm": apparatus.PX_PER_CM}, apparatus.box_floor
    show("track", film_walk(box(), ROAMING), **scale)
    show("plus-maze", film_walk(apparatus.arm_floor(4), arms(0, 180, 90, 0)), open_arm="300,170", **scale)
    ring = walk([towards(angle, 130) for angle in range(-30, 211, 6)])
    show("zero-maze", film_walk(apparatus.ring_floor(), ring), borders="292,78;292,262;108,262;108,78", **scale)
    show("y-maze", film_walk(apparatus.arm_floor(3), arms(0, 120, 240, 0, 240, 120, 0, 120, 240, 0)), **scale)
    sniffing = walk([(200, 100), CENTRE, (142, 170), 1, CENTRE, (258, 170), 3, (200, 240), (50, 240), (50, 100)])
    show("objects", film_walk(box([(110, 170), (290, 170)]), sniffing), objects="110,170", novel="290,170", **scale)
    visiting = walk([CENTRE, (42, 92), 6, (42, 248), (357, 248), (357, 92), (202, 92)])
    show("chambers", film_walk(box(), visiting), chambers="social,middle,empty", **scale)
    show("barnes-maze", film_walk(apparatus.holed_floor(12), holes(7, 6, 5, 4, 3)), target="335,170", **scale)
    startled = walk([(50, 100), (350, 100), (350, 240), (60, 240), 4, (200, 170), 5, (330, 110), (60, 110)])
    show("freezing", film_walk(box(), startled), picture="freezing", cues="tone=8-18")
    print((WORK / "results/freezing/cues.csv").read_text())


def troubles() -> None:
    """Each with the defaults on the left, and with its remedy on the right."""

    def mend(name: str, frames: np.ndarray, wrong: dict | None = None, **remedy) -> None:
        before = analyse("track", name, frames, **(wrong or {}))
        save(
            f"trouble-{name}",
            before / "check.png",
            analyse("track", f"{name}-mended", frames[:-1], **remedy) / "check.png",
        )

    floor, other = apparatus.box_floor(), walk([(330, 200), (70, 140), (330, 150), (90, 240), (250, 200), (60, 180), 9])

    def second_mouse(canvas: np.ndarray, frame: int) -> None:
        paint(canvas, place(rodent_body(32), other.xy_px[frame], other.heading_rad[frame]), 40)

    mend("second-animal", film_walk(floor, ROAMING, second_mouse), animals=2)

    def toy(canvas: np.ndarray, frame: int) -> None:
        paint(canvas, place(rodent_body(34), towards(4 * frame, 60), np.radians(4 * frame)), 5)

    slow = walk([(50, 100), 2, (50, 240), 3, (90, 245), 2, (60, 170), 2])
    mend("wrong-thing", film_walk(floor, slow, toy), animal_at="50,100@0")

    sheltered = film_walk(floor, ROAMING, lambda canvas, _: paint(canvas, rectangle(300, 200, 380, 270), 130))
    before = analyse("track", "shelter", sheltered)
    hidden = arenatrack.measure(before, WORK / "hidden").folder
    lost = np.flatnonzero(arenatrack.open_result(hidden).track["state"] == "lost")
    print("lost", lost[[0, -1]], arenatrack.review(hidden, frame=lost[0], last_frame=lost[-1], mark="hidden").verdict)
    save("trouble-shelter", before / "check.png", before / "close-ups.png")

    plain = film_walk(np.full_like(floor, 200), ROAMING)
    mend("no-arena", plain, arena=[arenatrack.Polygon.rectangle("arena", 20, 70, 380, 270)])

    corner, usual = [arenatrack.Polygon.rectangle("corner", 320, 210, 380, 270)], film_walk(floor, ROAMING)
    shifted = np.roll(usual, (-30, -12), axis=(1, 2))
    mend("shifted", shifted, {"zones": corner}, zones=corner, drawn_on=WORK / "track.mp4")


if __name__ == "__main__":
    logging.getLogger("arenatrack").setLevel(logging.ERROR)
    WORK.mkdir(parents=True, exist_ok=True)
    published_systems()
    mazes_and_boxes()
    troubles()
