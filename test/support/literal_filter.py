"""The paper's filter as printed, on a simulated trial: one contact point, and P = I to start.

Only the legs' kinematics are the package's. The keywords bring in our departures, one at a time.
"""

import numpy as np
from scipy.linalg import block_diag, expm
from scipy.spatial.transform import Rotation

from drs_inekf_ros.samples import ForceSample, ImuSample, JointSample, SurfaceSample
from drs_inekf_ros.sensing.kernel.leg_rows import read_leg
from drs_inekf_ros.sensing.kinematics import Kinematics
from drs_inekf_ros.sim.trial import EPOCH, Truth
from support import dense_filter as dense


def angle_errors(trial, config, surface_noise=False, two_rows=False, ordinary_prior=False):
    """Of the base's roll, pitch and yaw, a row a sample. The contact's lever is the true one."""
    noise, first, dt = config.noise, config.initial, 1 / trial.scenario.rate
    kinematics = Kinematics(config.robot, noise.encoder)
    base_R_imu = kinematics.base_poses(np.zeros(16))[0][:3, :3]
    X, biases, P = np.eye(6), np.zeros(6), np.eye(18)
    X[:3, :3] = Rotation.from_euler("xyz", first.rpy).as_matrix() @ base_R_imu
    X[:3, 3], X[:3, 4] = first.velocity, first.position
    P[12:, 12:] = np.diag(np.repeat([first.sd.gyro_bias, first.sd.accel_bias], 3) ** 2)
    densities = [
        noise.gyro,
        noise.accel,
        0,
        noise.contact_velocity,
        noise.gyro_bias,
        noise.accel_bias,
    ]
    Q = np.diag(np.repeat(densities, 3) ** 2)
    row, forces, foot, previous, errors = np.zeros(kinematics.row_size), {}, None, None, []

    for _, sample in trial.samples():
        R = X[:3, :3]
        if isinstance(sample, SurfaceSample):
            R_surface = Rotation.from_quat(sample.orientation).as_matrix()
            twist = R_surface @ sample.linear, R_surface @ sample.angular
        elif isinstance(sample, ForceSample):
            forces[config.robot.feet.index(sample.foot)] = sample.force
        elif isinstance(sample, JointSample):
            kinematics.measure(np.array(sample.positions), row)
        elif isinstance(sample, Truth):
            mine = Rotation.from_matrix(R @ base_R_imu.T).as_euler("xyz")
            miss = mine - Rotation.from_quat(sample.orientation).as_euler("xyz")
            errors.append((miss + np.pi) % (2 * np.pi) - np.pi)
        elif isinstance(sample, ImuSample):
            imu, loaded = np.r_[sample.gyro, sample.accel], max(forces, key=forces.get)
            if previous is None:
                X[:3, 5] = X[:3, 4] + R @ read_leg(row, loaded).h
                if ordinary_prior:
                    T = np.eye(18)
                    T[3:12, :3] = np.vstack([dense.skew(column) for column in X[:3, 3:].T])
                    T[9:12] = T[6:9]
                    P = T @ P @ T.T
            else:
                t = np.array([(sample.stamp - EPOCH) * 1e-9])
                v_contact = (twist[0] + np.cross(twist[1], trial.gait.sole(foot, t)[1][0]))[None]
                Phi = expm(dense.error_dynamics(X, v_contact) * dt)
                G = Phi @ block_diag(dense.adjoint(X), np.eye(6))
                P = Phi @ P @ Phi.T + G @ Q @ G.T * dt
                gyro, accel = np.split((imu + previous) / 2 - biases, 2)
                a = R @ accel + dense.G
                X[:3, 3:] += np.c_[a, X[:3, 3] + a * dt / 2, v_contact[0]] * dt
                X[:3, :3] = R @ Rotation.from_rotvec(gyro * dt).as_matrix()
                if loaded != foot:
                    old, new = read_leg(row, foot), read_leg(row, loaded)
                    X[:3, 5] += R @ (new.h - old.h)
                    P[9:12, 9:12] += R @ np.array(old.hh_cov + new.hh_cov) @ R.T
            previous, foot, leg = imu, loaded, read_leg(row, loaded)

            d, T = R_surface[:, 2], R_surface.T[: 2 if two_rows else 3]
            z = np.r_[T @ (R @ leg.n - d), R @ leg.h + X[:3, 4] - X[:3, 5]]
            H = np.zeros((len(z), 18))
            H[:-3, :3], H[-3:, 6:9], H[-3:, 9:12] = T @ dense.skew(d), -np.eye(3), np.eye(3)
            N_1 = R @ leg.nn_cov @ R.T
            if surface_noise:
                N_1 += noise.surface_orientation**2 * (np.eye(3) - np.outer(d, d))
            S = H @ P @ H.T + block_diag(T @ N_1 @ T.T, R @ leg.hh_cov @ R.T)
            L = P @ H.T @ np.linalg.pinv(S, hermitian=True)
            X, biases = dense.exp((L @ z)[:12]) @ X, biases + (L @ z)[12:]
            P = (np.eye(18) - L @ H) @ P
    return np.array(errors)
