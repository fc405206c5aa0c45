"""The Arduino's serial protocol, as firmware/README.md gives it."""

import time
from collections.abc import Sequence

import serial

from arenatrack.model.errors import DeviceError

CHANNELS = 7
# A board resets when its port opens, and takes about two seconds to start.
_STARTING_S = 4.0
_ANSWER_S = 0.5


class Board:
    """Every method returns only when the board has confirmed it, and else raises DeviceError."""

    def __init__(self, port: str) -> None:
        self._name = port
        try:
            self._port = serial.Serial(port, 115200, timeout=_ANSWER_S, write_timeout=_ANSWER_S, exclusive=True)
        except Exception as error:  # pyserial lets termios.error through, which is no OSError
            raise DeviceError(
                f"The board's port {port} cannot be opened ({error}). Check the cable, close the Arduino IDE, "
                "and see the ports with --list-devices."
            ) from error
        deadline = time.monotonic() + _STARTING_S
        while True:
            try:
                self.has_fallen_back()
                return
            except DeviceError:
                if time.monotonic() > deadline:
                    self.close()
                    raise
                time.sleep(0.1)

    def close(self) -> None:
        self._port.close()

    def has_fallen_back(self) -> bool:
        """Whether the lamps are in the safe state, after a reset or a silence. It also counts as a sign of life."""
        words = self._ask("PING").split()
        if words[2:4] != ["arenatrack", "1"] or len(words) != 5 + CHANNELS:
            raise DeviceError(f"The board at {self._name} has other firmware. Upload firmware/rig/rig.ino to it.")
        return words[4] == "1"

    def set_safe_state(self, active_low: bool, silence_s: int, levels: Sequence[float]) -> None:
        self._ask(f"SAFE {int(active_low)} {silence_s} " + " ".join(str(round(255 * level)) for level in levels))

    def set_light(self, channel: int, level: float, ramp_s: float = 0) -> None:
        self._ask(f"SET {channel} {round(255 * level)} {round(1000 * ramp_s)}")

    def drive(self, address: int, left: float, right: float) -> None:
        self._ask(f"DRIVE {address} {round(31 * left)} {round(31 * right)}")

    def _ask(self, command: str) -> str:
        """The answer repeats the command, so a garbled or a late one cannot pass for a confirmation."""
        try:
            for attempt in range(2):
                self._port.read(self._port.in_waiting)
                self._port.write(b"\n" * attempt + command.encode() + b"\n")
                for _ in range(4):
                    answer = self._port.read_until(b"\n", 200).decode("ascii", "replace").strip()
                    if answer == f"OK {command}" or (command == "PING" and answer.startswith("OK PING ")):
                        return str(answer)
                    if not answer or (answer == "ERR" and not attempt):
                        break
        except OSError as error:
            raise DeviceError(f"The board at {self._name} is gone ({error}). Check its cable.") from error
        raise DeviceError(
            f"The board at {self._name} does not confirm {command}. Check that firmware/rig/rig.ino is on it."
        )
