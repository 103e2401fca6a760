"""One likelihood with its gradient, and predictions, by scikit-learn, for KrigingBenchmark.cs. Every file holds doubles."""
import sys
import time

import numpy as np
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

NOISE = 0.01
result, (points, values, targets) = sys.argv[2], map(np.fromfile, sys.argv[3:])
kernel = ConstantKernel(2) * Matern(0.1, nu=1.5) + WhiteKernel(NOISE)
process = GaussianProcessRegressor(kernel, alpha=0, optimizer=None).fit(points.reshape(-1, 2), values)
start = time.perf_counter()
likelihood, gradient = process.log_marginal_likelihood(kernel.theta, eval_gradient=True)
seconds = time.perf_counter() - start
mean, deviation = process.predict(targets.reshape(-1, 2), return_std=True)
np.concatenate([[seconds, likelihood], gradient, mean, deviation**2 - NOISE]).tofile(result)
