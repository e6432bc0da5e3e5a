"""Time a whole ILS study of many obstacles: python -m benchmarks.ils_obstacles [COUNT]"""

import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from flows.cli.study import work_out

STUDY = """
model = "ils-obstacles"
obstacles = "obstacles.csv"
approach = { category = "I", clearance_height_m = 60 }
aircraft = { category = "D" }
"""
# The least and the most of x, y, z, length and width.
SCENES = {
    "masts": ([-4000, -1500, 0, 0, 0], [8000, 1500, 80, 0, 5]),
    "buildings": ([-4000, -1500, 0, 5, 5], [8000, 1500, 80, 50, 50]),
    "forest under the path": ([-1500, -150, 20, 5, 5], [1500, 150, 30, 15, 15]),
    "blocks 200 m long": ([-4000, -1500, 0, 200, 200], [8000, 1500, 80, 200, 200]),
}


def main(count: int) -> None:
    print(f"{count:,} obstacles, both tails, with the search for the lowest clearance height")
    print(f"Start-up: {time.process_time():.1f} s of CPU")
    with tempfile.TemporaryDirectory() as folder:
        study = Path(folder, "study.toml")
        study.write_text(STUDY)
        for name, limits in SCENES.items():
            rows = np.random.default_rng(1).uniform(*limits, (count, 5))
            header = "x_m,y_m,z_m,length_m,width_m"
            np.savetxt(Path(folder, "obstacles.csv"), rows, "%.2f", ",", header=header, comments="")
            started = time.process_time()
            work_out(study)
            peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            print(f"{name}: {time.process_time() - started:.1f} s of CPU, {peak_mb:.0f} MB so far")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10_000)
