"""The program as the literature states it, in cvxpy with SCS: the baseline of the benchmarks."""

import math

import cvxpy
import numpy as np
from scipy import sparse


def solve_textbook(program, *, eps=1e-5):
    """Build and solve the complex program. Return its objective and its Toeplitz matrix."""
    size, columns = program.size, program.data.shape[1]
    real_part, imaginary_part = _toeplitz_maps(program.shape)
    real = cvxpy.Variable(real_part.shape[1])
    imaginary = cvxpy.Variable(imaginary_part.shape[1])
    entries = real_part @ real + 1j * (imaginary_part @ imaginary)
    toeplitz = cvxpy.reshape(entries, (size, size), order="C")
    signal = cvxpy.Variable((size, columns), complex=True)
    gram = cvxpy.Variable((columns, columns), hermitian=columns > 1)

    if program.weight is None:
        weighted = real[0]
    else:
        weighted = cvxpy.real(program.weight.conj().ravel() @ entries)
    trace = cvxpy.real(cvxpy.trace(gram)) if columns > 1 else cvxpy.trace(gram)
    objective = (weighted + trace) / 2
    constraints = [cvxpy.bmat([[toeplitz, signal], [signal.H, gram]]) >> 0]
    misfit = sparse.csr_array(program.sensing) @ signal - program.data
    if program.regularisation > 0:
        parts = cvxpy.vstack([cvxpy.real(misfit), cvxpy.imag(misfit)])
        objective += cvxpy.sum_squares(parts) / (2 * program.regularisation)
    else:
        constraints.append(misfit == 0)

    problem = cvxpy.Problem(cvxpy.Minimize(objective), constraints)
    problem.solve(solver=cvxpy.SCS, eps_abs=eps, eps_rel=eps)
    return float(problem.value), toeplitz.value


def _toeplitz_maps(shape):
    """Return the sparse maps from the lags' real and imaginary parts to the matrix's entries."""
    indices = np.indices(shape).reshape(len(shape), -1)
    offsets = np.ravel_multi_index(indices, [2 * side - 1 for side in shape])
    lags = np.subtract.outer(offsets, offsets).ravel()
    places = (np.arange(math.prod(shape) ** 2), np.abs(lags))
    real_part = sparse.csc_array((np.ones(len(lags)), places))
    imaginary_part = sparse.csc_array((np.sign(lags).astype(float), places))
    return real_part, imaginary_part[:, 1:]
