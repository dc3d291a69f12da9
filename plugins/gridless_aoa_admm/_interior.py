"""Primal-dual Newton steps along the central path."""

from __future__ import annotations

import numpy as np
from scipy.linalg import blas, lapack
import scipy.linalg as sl

from gridless_aoa.plugin import RealArray, lattice_atoms
from gridless_aoa_admm._block import RealProgram

DEBUG = False


def follow_path(program: RealProgram, tolerance: float, max_iterations: int):
    n = program.size
    lag_shape = np.array([2 * s - 1 for s in program.shape])
    grid = np.indices(lag_shape).reshape(len(lag_shape), -1).T / lag_shape
    at = lattice_atoms(program.shape, grid) * np.exp(
        -1j * np.pi * grid @ (np.array(program.shape) - 1)
    )
    F = (at.real + at.imag) / np.sqrt(n)
    A, AH, Y = program.sensing, program.adjoint, program.data
    AF = A @ F
    W = program.weight
    D = np.diag(program.noise)
    adj = lambda M: np.einsum("ij,ij->j", M @ F, F)
    c = adj(W)
    T = np.eye(n) * 1.0 / np.sqrt(np.trace(W)) * 2
    Z = W.copy()
    q = np.linalg.solve(A @ T @ AH + D, Y)
    ok = False

    def step(Li, dM):
        e = np.linalg.eigvalsh(Li @ dM @ Li.T)[0]
        return 1 / max(-e, 1e-9)

    for it in range(max_iterations):
        try:
            Lt = np.linalg.cholesky(T)
            Lz = np.linalg.cholesky(Z)
            C = A @ T @ AH + D
            Lc = np.linalg.cholesky(C)
        except np.linalg.LinAlgError:
            break
        Lti = lapack.dtrtri(Lt, lower=1)[0]
        Lzi = lapack.dtrtri(Lz, lower=1)[0]
        Lci = lapack.ztrtri(Lc, lower=1)[0]
        qx = Lci.conj().T @ (Lci @ Y)
        g = AF.conj().T @ q
        FZ = Lz.T @ F
        FT = Lti @ F
        gz = (FZ**2).sum(0)
        gg = (abs(g) ** 2).sum(1)
        res = c - gz - gg
        gap = np.vdot(T, Z)
        P = np.vdot(W, T) + np.vdot(Y, qx).real
        Du = 2 * np.vdot(Y, q).real - np.vdot(q, D @ q).real
        best = T, qx
        if DEBUG:
            print(it, P / 2, Du / 2, gap, abs(res).max())
        if max(gap, abs(P - Du)) < tolerance * P and abs(res).max() < tolerance:
            ok = True
            break
        mu = gap / n
        B = Lci @ AF
        H = (FT.T @ FT) * (FZ.T @ FZ) + 2 * ((B.conj().T @ B) * (g.conj() @ g.T)).real
        H[np.diag_indices_from(H)] *= 1 + 1e-14
        try:
            cf = sl.cho_factor(H, check_finite=False)
        except np.linalg.LinAlgError:
            break
        Ti = Lti.T @ Lti

        def direction(E, q0, extra):
            rhs = adj(E) + gg + 2 * ((AF.conj().T @ q0) * g.conj()).real.sum(1) + extra - c
            dw = sl.cho_solve(cf, rhs, check_finite=False)
            dT = (F * dw) @ F.T
            dZ = E - Z - Ti @ dT @ Z
            dq = q0 - Lci.conj().T @ (B @ (dw[:, None] * g))
            return dw, dT, (dZ + dZ.T) / 2, dq

        dw, dT, dZ, dq = direction(0 * T, qx - q, 0)
        a = min(1, step(Lti, dT))
        b = min(1, step(Lzi, dZ))
        sig = (np.vdot(T + a * dT, Z + b * dZ) / gap) ** 2
        dg = AF.conj().T @ dq
        dw, dT, dZ, dq = direction(
            sig * mu * Ti - Ti @ dT @ dZ,
            qx - q - Lci.conj().T @ (B @ (dw[:, None] * dg)),
            (abs(dg) ** 2).sum(1),
        )
        a = min(1, 0.9 * step(Lti, dT), 0.9 * step(Lzi, dZ))
        if DEBUG:
            print("   ", sig, a)
        T = T + a * dT
        Z = Z + a * dZ
        q = q + a * dq
    T, q = best
    T = program.nearest_toeplitz(T)
    G = np.ascontiguousarray(AH @ q).view(float)
    V = T @ G
    return np.block([[T, V], [V.T, G.T @ V]]), ok, it
