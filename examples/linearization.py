"""Section 6 of the paper: the companion matrix has another optimum than the polynomial."""

import numpy as np
import scipy.linalg as sl

import psa_damping as psa

masses = np.arange(1.0, 21)
M = np.diag(masses)
K = 25 * (2 * np.eye(20) - np.eye(20, k=1) - np.eye(20, k=-1))
squares, shapes = sl.eigh(K, M)
C_int = M @ shapes @ np.diag(2 * 0.005 * np.sqrt(squares)) @ shapes.T @ M
damper = psa.Term(psa.LowRank(np.eye(20)[1]), "c")

problem = psa.Problem(M, [C_int, damper], K, {"c": (0, 100)}, epsilon=0.05, weights=(0, 1, 1))
polynomial = psa.minimize(problem)
companion = psa.minimize(psa.linearize(problem))

for name, result in (("polynomial", polynomial), ("companion", companion)):
    print(f"{name}: c = {result.parameters['c']:.2f}, abscissa {result.value:.4f}")
