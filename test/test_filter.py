"""The filter core against the dense equations, its invariance, and its Jacobians."""

import copy

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from drs_inekf_ros.filters import lie, measurements, process, state, update
from drs_inekf_ros.filters.core import Filter
from drs_inekf_ros.filters.measurements import Leg
from drs_inekf_ros.filters.small import EYE, as_mat, as_vec
from drs_inekf_ros.filters.state import ImuNoise
from support import dense_filter as dense
from support.dense_filter import covariance, group_element, paper_order

NOISE, CREEP = ImuNoise(0.02, 0.3, 0.01, 0.02), 0.05
seeds = st.integers(0, 10**6)


def random_filter(rng, feet, invariant=True):
    f = Filter(feet, NOISE, CREEP, invariant=invariant)
    f.R[:] = Rotation.from_rotvec(rng.normal(size=3)).as_matrix()
    f.v[:], f.p[:], f.biases[:] = rng.normal(size=3), rng.normal(size=3), rng.normal(0, 0.05, 6)
    for foot in range(feet):
        f.land(foot, rng.normal(size=3), np.eye(3))
    root = rng.normal(0, 0.1, (f.size, f.size))
    f.P[: f.size, : f.size] = root @ root.T
    f.contact_velocities[:] = rng.normal(size=(feet, 3))
    return f


def set_group_element(f, X):
    f.R[:], f.v[:], f.p[:], f.contact_points[:] = X[:3, :3], X[:3, 3], X[:3, 4], X[:3, 5:].T


def twin_of(f):
    return dense.DenseFilter(group_element(f), f.biases.copy(), covariance(f), NOISE, CREEP)


def assert_same(f, twin, tolerance):
    np.testing.assert_allclose(group_element(f), twin.X, atol=tolerance)
    np.testing.assert_allclose(f.biases, twin.biases, atol=tolerance)
    np.testing.assert_allclose(covariance(f), twin.P, atol=tolerance)


def random_legs(rng, f):
    legs = []
    for point in f.contact_points:
        n = rng.normal(size=3)
        n /= np.linalg.norm(n)
        J_h, J_n = rng.normal(0, 0.02, (3, 6)), dense.skew(n) @ rng.normal(0, 0.02, (3, 6))
        legs.append((f.R.T @ (point - f.p) + rng.normal(0, 0.05, 3), n, J_h, J_n))
    return legs


def as_leg(h, n, J_h, J_n):
    return Leg(as_vec(h), as_vec(n), as_mat(J_h @ J_h.T), as_mat(J_n @ J_n.T), as_mat(J_n @ J_h.T))


@given(seeds, st.integers(1, 4))
def test_propagation_follows_the_riccati_equation(seed, feet):
    rng = np.random.default_rng(seed)
    f = random_filter(rng, feet)
    twin = twin_of(f)
    for _ in range(20):
        imu = rng.normal(0, [1] * 3 + [5] * 3)
        f.propagate(imu, 0.001)
        twin.propagate(imu, 0.001, f.contact_velocities)
    assert_same(f, twin, 3e-6)
    np.testing.assert_allclose(group_element(f), twin.X, atol=1e-11)


@given(seeds, st.integers(1, 4))
def test_the_position_update_matches_the_stacked_one(seed, feet):
    rng = np.random.default_rng(seed)
    f = random_filter(rng, feet)
    twin, legs = twin_of(f), random_legs(rng, f)
    f.cycle(np.zeros(6), 0.0, np.array([np.vstack([h, J @ J.T]) for h, _, J, _ in legs]))
    twin.update(legs)
    assert_same(f, twin, 1e-8)


@given(seeds, st.integers(1, 4))
def test_the_update_with_normals_matches_the_stacked_one(seed, feet):
    rng = np.random.default_rng(seed)
    f = random_filter(rng, feet)
    twin, legs = twin_of(f), random_legs(rng, f)
    R_surface = Rotation.from_rotvec(rng.normal(0, 0.3, 3)).as_matrix()
    f.correct([as_leg(*leg) for leg in legs], R_surface, 0.02)
    twin.update(legs, R_surface, 0.02)
    assert_same(f, twin, 1e-6)


@given(seeds, st.sampled_from([-1, 0]))
def test_the_jump_matches_the_dense_one(seed, source):
    rng = np.random.default_rng(seed)
    f = random_filter(rng, 2)
    twin, h, J = twin_of(f), rng.normal(size=3), rng.normal(0, 0.1, (3, 12))
    f.lift(1)
    f.land(1, h, J @ J.T, source)
    twin.jump(1, source, h, J @ J.T)
    assert_same(f, twin, 1e-12)


def flow(f, X, imu):
    set_group_element(f, X)
    f.propagate(imu, 0.5)
    return group_element(f)


def large_error(rng, feet):
    return np.r_[rng.uniform(-1.5, 1.5, 3), rng.normal(0, 2, 6 + 3 * feet)]


@given(seeds)
def test_the_process_is_group_affine(seed):
    rng = np.random.default_rng(seed)
    f, imu = random_filter(rng, 2), rng.normal(0, 2, 6)
    X, Y = dense.exp(large_error(rng, 2)), dense.exp(large_error(rng, 2))
    product = flow(f, X, imu) @ np.linalg.inv(flow(f, np.eye(7), imu)) @ flow(f, Y, imu)
    np.testing.assert_allclose(flow(f, X @ Y, imu), product, atol=1e-10)


@given(seeds)
def test_even_a_large_error_evolves_linearly(seed):
    rng = np.random.default_rng(seed)
    f, imu, xi = random_filter(rng, 2), rng.normal(0, 2, 6), large_error(rng, 2)
    X = group_element(f)
    error = flow(f, dense.exp(xi) @ X, imu) @ np.linalg.inv(flow(f, X, imu))
    kept = paper_order(f)[:-6]
    np.testing.assert_allclose(
        dense.log(error), f.work[state.PHI][np.ix_(kept, kept)] @ xi, atol=1e-8
    )


@given(seeds)
def test_a_jump_leaves_even_a_large_error_unchanged(seed):
    rng = np.random.default_rng(seed)
    truth, estimate = random_filter(rng, 2), random_filter(rng, 2)
    xi, h = large_error(rng, 2), rng.normal(size=3)
    set_group_element(estimate, dense.exp(xi) @ group_element(truth))
    for f in (truth, estimate):
        f.land(1, h, np.zeros((3, 3)), source=0)
    after = dense.log(group_element(estimate) @ np.linalg.inv(group_element(truth)))
    np.testing.assert_allclose(after, np.r_[xi[:12], xi[9:12]], atol=1e-8)


# Every Jacobian, by differences. The truth is the estimate moved by the filter's own correction.


def moved(x, P, work, delta):
    x, work = x.copy(), np.zeros_like(work)
    work[state.VECTORS, state.CORRECTION] = delta
    update.retract(x, P, work)
    return x


def differences(function, x, P, work, columns):
    steps = 1e-6 * np.eye(len(P))[columns]
    return (
        np.array(
            [function(moved(x, P, work, d)) - function(moved(x, P, work, -d)) for d in steps]
        ).T
        / 2e-6
    )


def rotation(x):
    return x[state.ROTATION : state.ROTATION + 9].reshape(3, 3)


def error_between(f, x):
    other = copy.copy(f)
    other.R, other.v, other.p = rotation(x), x[state.VELOCITY :][:3], x[state.POSITION :][:3]
    other.contact_points = x[state.foot_at(0) :].reshape(-1, state.FOOT_SIZE)[:, :3]
    X, X_mean = group_element(other), group_element(f)
    turn = X[:3, :3] @ X_mean[:3, :3].T
    shifts = X[:3, 3:] - (turn if x[state.INVARIANT] else np.eye(3)) @ X_mean[:3, 3:]
    rest = shifts.T.ravel()
    return np.r_[
        Rotation.from_matrix(turn).as_rotvec(),
        rest[:6],
        x[state.GYRO_BIAS :][:6] - f.biases,
        rest[6:],
    ]


@pytest.mark.parametrize("invariant", [True, False])
@pytest.mark.parametrize("carried", [True, False], ids=["from the state", "measured"])
def test_the_transition_matrix(invariant, carried):
    rng, dt = np.random.default_rng(1), 0.005
    f = random_filter(rng, 2, invariant)
    turn = lie.exp((0.002, -0.004, 0.001)) if carried else EYE

    def step(x):
        work = f.work.copy()
        for foot in range(2):
            point = x[state.foot_at(foot) :][:3]
            work[state.FOOT_MOTION, foot, :3] += (np.array(turn) @ point - point) / dt
        process.transition(x, work, (0.3, -0.5, 0.8), (1.0, 2.0, 9.0), dt, (0.0, 0.0, -9.81), turn)
        return x, work[state.PHI][: f.size, : f.size]

    before = f.x.copy()
    Phi = step(f.x)[1]
    numeric = differences(
        lambda x: error_between(f, step(x)[0]), before, f.P, f.work, slice(f.size)
    )
    np.testing.assert_allclose(Phi, numeric, atol=2e-7)


@pytest.mark.parametrize("invariant", [True, False])
def test_the_jumps_jacobian(invariant):
    f, h = random_filter(np.random.default_rng(2), 2, invariant), np.array([0.3, -0.2, 0.1])
    before, P = f.x.copy(), f.P[: f.size, : f.size].copy()

    def landed(x):
        other = random_filter(np.random.default_rng(2), 2, invariant)
        other.x[:] = x
        other.land(1, h, np.zeros((3, 3)), source=0)
        return error_between(f, other.x)

    f.land(1, h, np.zeros((3, 3)), source=0)
    F = differences(landed, before, f.P, f.work, slice(f.size))
    np.testing.assert_allclose(f.P[: f.size, : f.size], F @ P @ F.T, atol=1e-8)


@pytest.mark.parametrize("invariant", [True, False])
def test_the_measurement_jacobians(invariant):
    rng = np.random.default_rng(3)
    x, P, work = state.new_state(1, invariant, deck=True, headings=True)
    x[2:] = np.r_[random_filter(rng, 1).x[2:]]
    R_reported = Rotation.from_rotvec([0.2, -0.1, 0.7]).as_matrix()
    p_surface, base_R_sole = np.array([0.5, -2.0, 0.3]), rotation(x).T @ R_reported
    x[state.heading_at(0) :][:2] = 0.0, 1.0

    def true_surface(truth):
        return R_reported @ np.array(lie.exp(as_vec(truth[state.DECK_TILT :])))

    def foot(truth):
        R, reach = rotation(truth), truth[state.foot_at(0) :][:3] - truth[state.POSITION :][:3]
        leg = Leg(as_vec(R.T @ reach), as_vec(R.T @ true_surface(truth)[:, 2]), EYE, EYE, EYE)
        update.begin(work, 5)
        measurements.foot_normal(x, P, work, leg, as_mat(R_reported), 0.0, True)
        measurements.foot_position(x, work, 2, 0, leg.h, EYE)
        return work[state.VECTORS, state.INNOVATION, :5].copy()

    def heading(truth):
        psi = truth[state.heading_at(0)]
        toe = rotation(truth).T @ true_surface(truth) @ [np.cos(psi), np.sin(psi), 0]
        leg = Leg((0, 0, 0), as_vec(base_R_sole[:, 2]), EYE, EYE, EYE, as_vec(toe))
        seen = measurements.heading_of(x, leg, as_mat(R_reported))
        measurements.foot_heading(x, work, 0, seen, as_vec(R_reported[:, 2]), 0.0)
        return work[state.VECTORS, state.INNOVATION, :1].copy()

    def camera(truth):
        wrong = R_reported @ true_surface(truth).T
        seen = (
            as_mat(wrong @ rotation(truth)),
            as_vec(p_surface + wrong @ (truth[state.POSITION :][:3] - p_surface)),
        )
        expected = as_mat(rotation(x)), as_vec(x[state.POSITION :])
        measurements.body_pose(
            x, P, work, seen, expected, (0, 0, 0), (as_mat(R_reported), as_vec(p_surface)), 0.0
        )
        return work[state.VECTORS, state.INNOVATION, :6].copy()

    for measurement in (foot, heading, camera) if invariant else (foot,):
        numeric = differences(measurement, x, P, work, slice(None))
        np.testing.assert_allclose(measurement(x), 0.0, atol=1e-12)
        np.testing.assert_allclose(work[state.H_MATRIX, : len(numeric)], numeric, atol=1e-7)


@given(seeds)
def test_moving_the_origin_changes_no_estimate(seed):
    rng = np.random.default_rng(seed)
    near, far = (random_filter(np.random.default_rng(seed), 2) for _ in range(2))
    origin, legs = rng.normal(0, 3, 3), [as_leg(*leg) for leg in random_legs(rng, near)]
    process.move_origin(far.x, far.P, far.work, as_vec(origin))
    for f in (near, far):
        f.propagate(np.ones(6), 0.01)
        f.correct(legs, np.eye(3), 0.5)
    np.testing.assert_allclose(far.p + origin, near.p, atol=1e-8)
    np.testing.assert_allclose(far.v, near.v, atol=1e-8)
