import numpy as np

from arenatrack.tracking.link.identity import Meeting, name_by_appearance

FRAMES = 1000


def portraits_of(animals):
    """`animals` says for each path and frame which animal it is on, or -1. Each has one light pixel of its own."""
    noise = np.random.default_rng(0).integers(0, 20, (animals.size, 8))
    portraits = (noise + 100 * np.eye(8)[animals.ravel()]).astype(np.uint8)
    return portraits, np.where(animals < 0, -1, np.arange(animals.size).reshape(animals.shape))


def on_their_own(count):
    return np.repeat(np.arange(count)[:, None], FRAMES, axis=1)


def meeting(frame, *paths):
    return Meeting(frame, frozenset(paths))


def test_one_animal_alone_does_not_settle_a_meeting():
    animals = on_their_own(2)
    animals[:, 600:] = [[1], [-1]]
    naming = name_by_appearance(*portraits_of(animals), [meeting(600, 0, 1)])
    assert naming.unsettled == [meeting(600, 0, 1)]
    assert (naming.sources == on_their_own(2)).all()


def test_two_animals_are_exchanged_at_their_own_meeting_though_a_later_one_settles_it():
    animals = on_their_own(3)
    animals[:2, 600:] = [[1], [0]]
    naming = name_by_appearance(*portraits_of(animals), [meeting(600, 0, 1), meeting(603, 1, 2)])
    assert (naming.sources == animals).all() and not naming.unsettled


def test_short_spells_of_doubt_add_up():
    animals = on_their_own(2)
    starts = [500, 700, 900]
    for start in starts:
        animals[:, start : start + 30] = -1
    meetings = [meeting(frame, 0, 1) for start in starts for frame in (start, start + 30)]
    assert not name_by_appearance(*portraits_of(animals), meetings[:2]).unsettled
    assert name_by_appearance(*portraits_of(animals), meetings).unsettled == meetings


def test_animals_are_learnt_also_while_others_meet():
    animals = on_their_own(4)
    animals[:2, 900:] = [[1], [0]]
    others = [meeting(frame, 2, 3) for frame in range(5, FRAMES, 5)]
    meetings = sorted([*others, meeting(900, 0, 1)], key=lambda one: one.frame)
    naming = name_by_appearance(*portraits_of(animals), meetings)
    assert (naming.sources[:2] == animals[:2]).all() and meeting(900, 0, 1) not in naming.unsettled
