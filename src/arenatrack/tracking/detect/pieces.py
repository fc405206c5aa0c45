"""Joining the pieces of a lone animal that a cue, a cable or a patch of the other colour has cut in two."""

import math

from arenatrack.model.detection import Detection
from arenatrack.model.look import Look

# A patch of under this many body areas lacks a part of the body, such as a dye mark or what a cable covers.
INCOMPLETE_BELOW = 0.8
# Pieces of one body lie within this many body lengths of each other.
_MOST_APART_BODIES = 0.7
# Together they have at most this many body areas.
_MOST_TOGETHER = 1.2


def join_pieces(pieces: list[Detection], look: Look) -> list[Detection]:
    """Each piece is added to the largest incomplete body near it that has room for it, or else stays by itself."""
    bodies: list[Detection] = []
    for piece in sorted(pieces, key=lambda piece: -piece.area_px2):
        for number, body in enumerate(bodies):
            if _belongs_to(piece, body, look):
                bodies[number] = _joined(body, piece, look)
                break
        else:
            bodies.append(piece)
    return bodies


def _belongs_to(piece: Detection, body: Detection, look: Look) -> bool:
    is_near = math.dist(body[:2], piece[:2]) < _MOST_APART_BODIES * look.length_px
    is_incomplete = body.area_px2 < INCOMPLETE_BELOW * look.area_px2
    has_room = body.area_px2 + piece.area_px2 < _MOST_TOGETHER * look.area_px2
    return is_near and is_incomplete and has_room


def _joined(body: Detection, piece: Detection, look: Look) -> Detection:
    area_px2 = body.area_px2 + piece.area_px2
    share = piece.area_px2 / area_px2
    before = look.rate(body.area_px2, body.length_px, body.level_grey, body.contrast_grey, 1)
    after = look.rate(area_px2, body.length_px, body.level_grey, body.contrast_grey, 1)
    return body._replace(
        x_px=body.x_px + share * (piece.x_px - body.x_px),
        y_px=body.y_px + share * (piece.y_px - body.y_px),
        area_px2=area_px2,
        score=body.score + after - before,
    )
