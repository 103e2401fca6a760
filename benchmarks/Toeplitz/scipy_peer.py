"""SciPy's side of the Toeplitz benchmark: scipy_peer.py check|levinson|lu|gelsd|gels FILE...

A file holds doubles: the numbers of rows and columns, 1 if the rest is complex, then the first column, the first row, the
right-hand sides and the library's solutions. Each file gets one line of numbers in reply.
"""
import sys
import time

import numpy as np
from scipy import fft, linalg


def read(path):
    data = np.fromfile(path)
    m, n = int(data[0]), int(data[1])
    data = data[3:].view(complex) if data[2] else data[3:]
    column, row, b, x = np.split(data, [m, m + n, n + m * len(data) // (m + n)])
    return column, row, b.reshape(-1, m), x.reshape(-1, n)


def product(column, row, precision):
    """Multiplies the rows of x by the matrix, through a circulant that contains it."""
    m, n = len(column), len(row)
    size = fft.next_fast_len(m + n)
    gains = fft.fft(np.concatenate([column, np.zeros(size - m - n + 1), row[:0:-1]]).astype(precision))
    return lambda x: fft.ifft(gains * fft.fft(x.astype(precision), size))[..., :m]


def residuals(column, row, b, x):
    """Each relative residual, in extended precision."""
    return np.linalg.norm(b - product(column, row, np.clongdouble)(x), axis=1) / np.linalg.norm(b, axis=1)


def errors(column, row, b, x):
    """The worst relative residual and backward error, in extended precision and with a lower bound for the norm."""
    multiply, adjoint = product(column, row, complex), product(row.conj(), column.conj(), complex)
    v = np.random.default_rng(0).standard_normal(len(row))
    for _ in range(5):
        v = multiply(v)
        v = adjoint(v / np.linalg.norm(v))
    residual, size_b, size_x = residuals(column, row, b, x), np.linalg.norm(b, axis=1), np.linalg.norm(x, axis=1)
    return residual.max(), (residual * size_b / (np.linalg.norm(v) * size_x + size_b)).max()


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


def gelsd(column, row, b, ours):
    """SciPy's lstsq as it comes, by the SVD. Filling the matrix is not timed."""
    a = np.asfortranarray(linalg.toeplitz(column, row))
    seconds, x = timed(lambda: linalg.lstsq(a, b.T, check_finite=False)[0], 1)
    return seconds, *residuals(column, row, b, ours), *residuals(column, row, b, x)


def gels(column, row, b, ours):
    """LAPACK's plain QR, for a tall matrix."""
    a = np.asfortranarray(linalg.toeplitz(column, row))
    work = int(linalg.lapack.dgels_lwork(*a.shape, len(b))[0])
    seconds, x = timed(lambda: linalg.lapack.dgels(a, b.T, lwork=work, overwrite_a=True)[1][:len(row)], 1)
    return seconds, *residuals(column, row, b, ours), *residuals(column, row, b, x)


if __name__ == "__main__":
    command = {"check": errors, "levinson": levinson, "lu": lu, "gelsd": gelsd, "gels": gels}[sys.argv[1]]
    for name in sys.argv[2:]:
        print(*(float(value) for value in command(*read(name))))
