"""The paper's filter with whole matrices and expm, sharing no code with the package.

The error is ordered ξ_R, ξ_v, ξ_p, ξ_c for each foot, then the biases.
"""

import numpy as np
from scipy.linalg import block_diag, expm, logm

G = np.array([0.0, 0.0, -9.81])


def skew(a):
    return np.array([[0, -a[2], a[1]], [a[2], 0, -a[0]], [-a[1], a[0], 0.0]])


def hat(xi):
    columns = xi[3:].reshape(-1, 3).T
    M = np.zeros((3 + columns.shape[1],) * 2)
    M[:3, :3], M[:3, 3:] = skew(xi[:3]), columns
    return M


def exp(xi):
    return expm(hat(xi))


def log(X):
    M = logm(X).real
    return np.r_[M[2, 1], M[0, 2], M[1, 0], M[:3, 3:].T.ravel()]


def adjoint(X):
    R, count = X[:3, :3], len(X) - 3
    Ad = np.kron(np.eye(count + 1), R)
    Ad[3:, :3] = np.vstack([skew(column) @ R for column in X[:3, 3:].T])
    return Ad


def dynamics(X, gyro, accel, contact_velocities):
    f = np.zeros_like(X)
    f[:3, :3] = X[:3, :3] @ skew(gyro)
    f[:3, 3:] = np.c_[X[:3, :3] @ accel + G, X[:3, 3], contact_velocities.T]
    return f


def error_dynamics(X, contact_velocities):
    n = 3 * (len(X) - 2)
    A = np.zeros((n + 6, n + 6))
    A[3:6, :3], A[6:9, 3:6] = skew(G), np.eye(3)
    A[9:n, :3] = np.vstack([skew(v) for v in contact_velocities])
    A[:n, n:] = -adjoint(X)[:, :6]
    return A


class DenseFilter:
    def __init__(self, X, biases, P, noise, contact_noise):
        self.X, self.biases, self.P = X, biases, P
        feet = len(X) - 5
        densities = [
            noise.gyro,
            noise.accel,
            0,
            *[contact_noise] * feet,
            noise.gyro_bias,
            noise.accel_bias,
        ]
        self.Q = np.diag(np.repeat(densities, 3) ** 2)

    def propagate(self, imu, dt, contact_velocities):
        """The state's equation and Riccati's, by Runge-Kutta."""
        gyro, accel = np.split(imu - self.biases, 2)

        def rates(X, P):
            A, Ad = error_dynamics(X, contact_velocities), block_diag(adjoint(X), np.eye(6))
            return dynamics(
                X, gyro, accel, contact_velocities
            ), A @ P + P @ A.T + Ad @ self.Q @ Ad.T

        k = [rates(self.X, self.P)]
        for share in (0.5, 0.5, 1.0):
            k.append(rates(self.X + share * dt * k[-1][0], self.P + share * dt * k[-1][1]))
        for weight, (dX, dP) in zip((1, 2, 2, 1), k, strict=True):
            self.X, self.P = self.X + weight * dt / 6 * dX, self.P + weight * dt / 6 * dP

    def update(self, legs, R_surface=None, surface_sd=0.0):
        """`legs` are (h, n, ∂h/∂q, ∂n/∂q), with the Jacobians scaled by the encoders' deviation."""
        R, size = self.X[:3, :3], len(self.P)
        z, H, N = [], [], []
        for foot, (h, n, J_h, J_n) in enumerate(legs):
            d = np.zeros(len(self.X))
            d[4], d[5 + foot] = 1, -1
            z2, H2 = (self.X @ np.r_[h, d[3:]] - d)[:3], np.zeros((3, size))
            H2[:, 6:9], H2[:, 9 + 3 * foot : 12 + 3 * foot] = -np.eye(3), np.eye(3)
            if R_surface is None:
                z, H, N = [*z, z2], [*H, H2], [*N, R @ J_h @ J_h.T @ R.T]
                continue
            tangent, normal = R_surface[:, :2].T, R_surface[:, 2]
            H1 = np.zeros((3, size))
            H1[:, :3] = skew(normal)
            V = np.block(
                [
                    [tangent @ R @ J_n, surface_sd * tangent @ skew(normal)],
                    [R @ J_h, np.zeros((3, 3))],
                ]
            )
            z, H, N = [*z, tangent @ (R @ n - normal), z2], [*H, tangent @ H1, H2], [*N, V @ V.T]
        z, H = np.concatenate(z), np.vstack(H)
        L = self.P @ H.T @ np.linalg.inv(H @ self.P @ H.T + block_diag(*N))
        self.X, self.biases = exp((L @ z)[:-6]) @ self.X, self.biases + (L @ z)[-6:]
        self.P = (np.eye(size) - L @ H) @ self.P

    def jump(self, foot, source, h, h_cov):
        """Column `foot` becomes a copy of column `source` (-1: the base's), and then jumps by h."""
        old, new = (4 if source < 0 else 5 + source), 5 + foot
        self.X[:3, new] = self.X[:3, old]
        F, rows = np.eye(len(self.P)), slice(3 * new - 6, 3 * new - 3)
        F[rows] = np.eye(len(self.P))[3 * old - 6 : 3 * old - 3]
        step, noise = np.eye(len(self.X)), np.zeros_like(self.P)
        step[:3, new], noise[rows, rows] = h, h_cov
        Ad = block_diag(adjoint(self.X), np.eye(6))
        self.X, self.P = self.X @ step, F @ self.P @ F.T + Ad @ noise @ Ad.T


# The package's Filter in these terms.


def group_element(f):
    X = np.eye(5 + len(f.contact_points))
    X[:3] = np.c_[f.R, f.v, f.p, f.contact_points.T]
    return X


def paper_order(f):
    return np.r_[0:9, 15 : f.size, 9:15]


def covariance(f):
    return f.P[np.ix_(paper_order(f), paper_order(f))]
