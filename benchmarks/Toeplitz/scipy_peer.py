"""SciPy's side of the Toeplitz benchmark: scipy_peer.py check|levinson|lu FILE...

A file holds doubles: the order n, 1 if the rest is complex, then the first column, the first row, the right-hand sides and
the library's solutions, n entries each. Each file gets one line of numbers in reply.
"""
import sys
import time

import numpy as np
from scipy import fft, linalg


def read(path):
    data = np.fromfile(path)
    vectors = (data[2:].view(complex) if data[1] else data[2:]).reshape(-1, int(data[0]))
    b, x = np.split(vectors[2:], 2)
    return vectors[0], vectors[1], b, x


def product(column, row, precision):
    """Multiplies the rows of x by the matrix, through a circulant twice its size."""
    n = len(column)
    m = fft.next_fast_len(2 * n)
    gains = fft.fft(np.concatenate([column, np.zeros(m - 2 * n + 1), row[:0:-1]]).astype(precision))
    return lambda x: fft.ifft(gains * fft.fft(x.astype(precision), m))[..., :n]


def errors(column, row, b, x):
    """The worst relative residual and backward error, in extended precision and with a lower bound for the norm."""
    residual = np.linalg.norm(b - product(column, row, np.clongdouble)(x), axis=1)
    multiply, v = product(column, row, complex), np.random.default_rng(0).standard_normal(len(column))
    for _ in range(10):
        v = multiply(v / np.linalg.norm(v))[::-1].conj()
    size_b, size_x = np.linalg.norm(b, axis=1), np.linalg.norm(x, axis=1)
    return (residual / size_b).max(), (residual / (np.linalg.norm(v) * size_x + size_b)).max()


def timed(solve, repeats):
    """The median time, and the solution."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        x = solve()
        times.append(time.perf_counter() - start)
    return np.median(times), x.T


def levinson(column, row, b, _):
    seconds, x = timed(lambda: linalg.solve_toeplitz((column, row), b.T), 1)
    return seconds, *errors(column, row, b, x)


def lu(column, row, b, _):
    """LAPACK's getrf and getrs. Filling the matrix is not timed."""
    a = np.asfortranarray(linalg.toeplitz(column, row))
    repeats = 15 if len(column) <= 2048 else 3
    seconds, x = timed(lambda: linalg.lu_solve(linalg.lu_factor(a, check_finite=False), b.T, check_finite=False), repeats)
    return seconds, *errors(column, row, b, x)


if __name__ == "__main__":
    command = {"check": errors, "levinson": levinson, "lu": lu}[sys.argv[1]]
    for name in sys.argv[2:]:
        print(*(float(value) for value in command(*read(name))))
