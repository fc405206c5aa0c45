"""A batch learns a set-up for each rig that it holds, and keeps it for the trials that are added later."""

import itertools
import logging
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from arenatrack.model.doubt import Doubt
from arenatrack.model.doubt_kinds import UNLIKE
from arenatrack.model.errors import ArenaTrackError, CancelledError, RecordingError, UsageError
from arenatrack.model.setup import SETUP_FILE, Setup
from arenatrack.pipeline.assay import Assay
from arenatrack.pipeline.placing import locate
from arenatrack.pipeline.settings import TRACKING_OPTIONS, AssaySettings
from arenatrack.pipeline.setup_learning import MOST_TRIALS, options_of_rig
from arenatrack.pipeline.setup_of_arenas import learn_rig
from arenatrack.pipeline.setup_saving import save_setup
from arenatrack.recordings.base import spread
from arenatrack.recordings.file_names import natural_key
from arenatrack.recordings.opening import open_recording
from arenatrack.storage.locks import locking_out
from arenatrack.storage.setup_file import read_setup
from arenatrack.studies.attempts import Pending, attempt
from arenatrack.studies.earlier import rig_of
from arenatrack.studies.outcomes import Failure, Outcomes, explained
from arenatrack.studies.workers import Workers
from arenatrack.tracking.sample import FEW_BURSTS, take_sample

log = logging.getLogger("arenatrack")
SETUPS = "setups"
# After so many set-ups that served one trial or none, the camera is not fixed, and the rest are analysed each alone.
_MOST_IN_VAIN = 3
_THE_ONLY_ONE = Doubt(
    UNLIKE,
    "No other trial shows this apparatus: it lies elsewhere in theirs, or has another size or shape.",
    "If the outline in check.png is wrong, analyse it alone with --arena and another trial's rois.zip.",
)
Size = tuple[int, ...]


@dataclass
class Rigs:
    """The set-ups of one batch. They are saved under `out`, if there is one."""

    assay: Assay[Any]
    settings: AssaySettings
    out: Path | None

    def __post_init__(self) -> None:
        files = self.out.glob(f"{SETUPS}/*/{SETUP_FILE}") if self.out else ()
        self._saved: dict[Path, Setup] = {}
        self._passed_over: list[str] = []
        for folder in sorted((file.parent for file in files), key=lambda folder: natural_key(folder.name)):
            self._reopen(folder)
        self.setups = list(self._saved.values())
        # The name of the first recording's set-up. A lone recording needs none.
        self.first: str | None = None
        self._has_begun = False

    def setups_for(self, size: Size) -> list[Setup]:
        return [self._marked(setup) for setup in self.setups if setup.picture.shape == size]

    def begin_with(self, first: Pending) -> None:
        """The run's first recording says which rig is the first. If it is of none yet, the next that is learnt is."""
        setups = self.setups_for(first.size)
        self._has_begun = True
        self.first = rig_of(first.folder) if first.folder else None
        if self.first not in [setup.name for setup in setups]:
            self.first = _rig_shown_by(first.path, setups, self.settings) if setups else None

    def _marked(self, setup: Setup) -> Setup:
        return replace(setup, is_further=self._has_begun and setup.name != self.first)

    def take_on_options(self) -> None:
        """Save the set-ups with the options of this run, such as new zones."""
        for folder, setup in self._saved.items():
            if (options := options_of_rig(self.settings, setup.picture)) != setup.options:
                self._saved[folder] = replace(setup, options=options)
                with locking_out(folder.parent.parent):
                    save_setup(folder, self._saved[folder], self.assay, is_strict=False)
        self.setups = list(self._saved.values())

    def analyse(self, trials: Sequence[Pending], workers: Workers) -> dict[Path, Outcomes]:
        """In rounds. Each has a new set-up for every size of picture, and hands on the trials that do not fit it."""
        if trials and self._passed_over and not self.setups:
            log.warning("A new set-up is learnt. To use %s, give its folder as --setup.", self._passed_over[-1])
        outcomes: dict[Path, Outcomes] = {}
        in_vain = Counter[Size]()
        offered = {trial: self.setups_for(trial.size) for trial in trials}
        offered = {trial: setups for trial, setups in offered.items() if setups}
        while True:
            outcomes |= self._try(offered, workers)
            served = Counter(trial.size for trial, setups in offered.items() if setups and trial.path in outcomes)
            in_vain.update(size for size in {trial.size for trial in offered} if served[size] < 2)
            by_size: dict[Size, list[Pending]] = {}
            for trial in (trial for trial in trials if trial.path not in outcomes):
                by_size.setdefault(trial.size, []).append(trial)
            if not by_size:
                return outcomes
            offered = {trial: [] for size, own in by_size.items() if in_vain[size] >= _MOST_IN_VAIN for trial in own}
            offered |= self._learn([own for own in by_size.values() if own[0] not in offered], workers)

    def _learn(self, groups: list[list[Pending]], workers: Workers) -> dict[Pending, list[Setup]]:
        """Trials from which nothing can be learnt are offered no set-up, and then say themselves what is wrong."""
        teaching = [[group[number] for number in spread(len(group), MOST_TRIALS)] for group in groups]
        tasks = [(self.assay, self.settings, [trial.path for trial in own]) for own in teaching]
        learnt = workers.run(_learn_from, tasks, ["Set-up"] * len(tasks))
        offered: dict[Pending, list[Setup]] = {}
        for group, own, setup in zip(groups, teaching, learnt, strict=True):
            if not isinstance(setup, Setup):
                offered |= {trial: [] for trial in own}
                continue
            is_outvoted = any(len(one.trials) > 1 for one in self.setups_for(group[0].size))
            is_odd = is_outvoted and len(setup.trials) == 1 and group == own
            setup = replace(self._keep(setup), doubts=(_THE_ONLY_ONE,) if is_odd else ())
            offered |= {trial: [setup] for trial in group}
        return offered

    def _try(self, offered: dict[Pending, list[Setup]], workers: Workers) -> dict[Path, Outcomes]:
        """Those that fit none of their set-ups are left out."""
        tasks = [(self.assay, trial, setups) for trial, setups in offered.items()]
        ended = workers.run(attempt, tasks, [str(trial.path) for trial in offered])
        return {
            trial.path: explained(str(trial.path), outcome)
            for trial, outcome in zip(offered, ended, strict=True)
            if not (isinstance(outcome, list) and isinstance(outcome[0], Failure) and outcome[0].is_other_rig)
        }

    def _keep(self, setup: Setup) -> Setup:
        setup = replace(setup, name=f"rig-{len(self.setups) + 1}")
        if self.out:
            with locking_out(self.out):
                folders = (self.out / SETUPS / f"rig-{number}" for number in itertools.count(1))
                folder = next(folder for folder in folders if not folder.exists())
                save_setup(folder, setup, self.assay, is_strict=False)
                setup = read_setup(folder)
        self.setups.append(setup)
        self.first = self.first or setup.name
        return self._marked(setup)

    def _reopen(self, folder: Path) -> None:
        """It serves if it was learnt with the same options of tracking."""
        try:
            setup = read_setup(folder)
            options = options_of_rig(self.settings, setup.picture)
        except UsageError as error:
            log.warning("%s Until then it is not used, and its trials are analysed again.", error)
            return
        except RecordingError:  # the zones were drawn on another rig
            return
        if setup.assay != self.assay.name:
            return
        if differing := [name for name in sorted(TRACKING_OPTIONS) if options.get(name) != setup.options.get(name)]:
            self._passed_over.append(f"{setup.name}, which differs in {', '.join(differing)}")
        else:
            self._saved[folder] = setup


def _rig_shown_by(path: Path, setups: Sequence[Setup], settings: AssaySettings) -> str | None:
    with suppress(ArenaTrackError), open_recording(path, settings.frame_interval_s) as recording:
        picture = take_sample(recording, bursts=FEW_BURSTS).median
        return next((one.name for one in setups if locate(one.picture, one.floor.arenas, picture) is not None), None)
    return None


def _learn_from(assay: Assay[Any], settings: AssaySettings, paths: list[Path]) -> Setup | Literal[False]:
    """False if nothing can be learnt. None would stand for a crash."""
    with ExitStack() as stack:
        recordings = []
        for path in paths:
            with suppress(RecordingError):
                recording = stack.enter_context(open_recording(path, settings.frame_interval_s))
                recording.require_times_s()
                recordings.append(recording)
        try:
            return learn_rig(assay, recordings, settings) if recordings else False
        except ArenaTrackError:
            return False
        except CancelledError:
            raise
        except Exception:  # one strange file must not stop the batch
            log.exception("A fault in ArenaTrack while learning a set-up. Its trials are analysed each alone.")
            return False
