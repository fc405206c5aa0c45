"""The kinds of doubt that the audit raises. Programs may rely on these names."""

BLANK = "blank"
CAMERA = "camera"
LOST = "lost"
ABSENT = "absent"
EMPTY = "empty"
JUMPS = "jumps"
SHARED_BODY = "shared body"
IDENTITY = "identity"
LOOK = "look"
NO_MOVEMENT = "no movement"
LIFELESS = "lifeless"
FLICKER = "flicker"
UNEXPLAINED = "unexplained movement"
UNTRACKED = "untracked animal"
RIVAL = "rival reading"
WEAK = "weak reading"
UNLIKE = "unlike the batch"
TRIALS = "several trials"
CORRECTIONS = "corrections"
CUT = "cut"
CHAPTER = "part of a take"

# What these point at is not where the track is.
ELSEWHERE = (ABSENT, EMPTY, UNEXPLAINED, UNTRACKED, RIVAL)
# These are causes, of which the others are often only signs.
CAUSES = (TRIALS, UNEXPLAINED, UNTRACKED, RIVAL, WEAK)
