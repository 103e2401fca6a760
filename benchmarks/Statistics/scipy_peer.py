"""A thin plate spline by SciPy, fitted and evaluated, for KrigingBenchmark.cs. Every file holds doubles."""
import sys
import time

import numpy as np
from scipy.interpolate import RBFInterpolator

result, (points, values, targets) = sys.argv[2], map(np.fromfile, sys.argv[3:])
start = time.perf_counter()
found = RBFInterpolator(points.reshape(-1, 2), values)(targets.reshape(-1, 2))
np.concatenate([[time.perf_counter() - start], found]).tofile(result)
