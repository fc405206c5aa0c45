import subprocess
import sys

TWO_RUNS = """
import threading
import cv2
import numpy as np
from arenatrack.model.cores import taking_the_cores

def label():
    mask = (np.random.default_rng(0).random((300, 300)) > 0.5).astype(np.uint8)
    for _ in range(500):
        cv2.connectedComponentsWithStats(mask)

cv2.setNumThreads(2)
other = threading.Thread(target=label)
other.start()
while other.is_alive():
    with taking_the_cores():
        other.join(0.0002)
    other.join(0.0002)
"""


def test_the_cores_can_be_taken_while_another_thread_works_in_opencv():
    assert subprocess.run([sys.executable, "-c", TWO_RUNS], check=False).returncode == 0
