import logging
import sys
from importlib import import_module
from pathlib import Path

from arenatrack.model.threads import use_one_blas_thread

NAMES = [
    "corpus",
    "trials",
    "parts",
    "pointing",
    "sabotage",
    "real",
    "battery",
    "water_maze",
    "other_scenes",
    "speed",
    "batch_speed",
    "scale",
    "rig",
    "false_positives",
]

if __name__ == "__main__":
    use_one_blas_thread()
    sys.path.append(str(Path(__file__).parent.parent / "tests"))  # for the loopback camera and ImageJ
    logging.getLogger("arenatrack").setLevel(logging.ERROR)
    words = sys.argv[1:]
    if words[:1] in (["corpus"], ["trials"], ["parts"], ["pointing"], ["sabotage"]) and not set(words[1:]) & set(
        NAMES
    ):  # the rest narrows it down
        import_module(f"benchmarks.{words[0]}").main(*words[1:])
        sys.exit()
    for name in words or NAMES:
        if name not in NAMES:
            sys.exit(f"There is no benchmark {name}. Choose from: {', '.join(NAMES)}.")
        print(f"\n## {name}\n", flush=True)
        import_module(f"benchmarks.{name}").main()
