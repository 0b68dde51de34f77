"""The study's results as tables, with what each target made of them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from .beyond import CHALLENGES, VARIANTS
from .consistency import Consistency
from .paper import CONVERGED, QUANTITIES, TABLE_II, WIDE_BIASES, WINDOW, CaseResult
from .sources import SETTINGS, SOURCES, Observability

_UNITS = {"position": "m", "place": "m", "velocity": "m/s", "tilt": "rad", "yaw": "rad"}
Cases = Mapping[tuple[str, str], CaseResult]


class Table(NamedTuple):
    heading: str
    note: str
    header: list[str]
    rows: list[list[str]]

    def markdown(self) -> str:
        lines = [self.header, ["---"] * len(self.header), *self.rows]
        body = "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
        return f"## {self.heading}\n\n{self.note}\n\n{body}\n"


def _figures(values: list[float] | tuple[float, ...]) -> list[str]:
    return [f"{value:.3f}" for value in values]


def against_table_ii(cases: Cases) -> Table:
    rows = [[f"{mode}, the paper's Table II (real)", *_figures(v)] for mode, v in TABLE_II.items()]
    rows += [
        [f"{mode} (simulated)", *_figures(r.rms)]
        for (case, mode), r in cases.items()
        if case == "A"
    ]
    return Table(
        "Case A beside the paper",
        f"RMS error over the first {WINDOW:g} s, in m/s and rad. Simulation is kinder than the "
        "paper's hardware: its legs do not flex, its contacts are clean and its noise is white.",
        ["Filter", *QUANTITIES],
        rows,
    )


def all_cases(cases: Cases) -> Table:
    bounds = ", ".join(f"{name} {bound:g} {_UNITS[name]}" for name, bound in CONVERGED.items())
    rows = [
        [
            case,
            mode,
            *("never" if t is None else f"{t:.1f}" for t in result.convergence.values()),
            *_figures(list(result.late_rms.values())),
        ]
        for (case, mode), result in cases.items()
        if mode != WIDE_BIASES
    ]
    return Table(
        "Convergence and accuracy (simulated)",
        f"The time from which the RMS error over the runs stays under its bound ({bounds}), "
        f"and the RMS error after {WINDOW:g} s.",
        [
            "Case",
            "Mode",
            *(f"{n} [s]" for n in CONVERGED),
            *(f"{n} [{_UNITS[n]}]" for n in CONVERGED),
        ],
        rows,
    )


def contact_speeds(cases: Cases) -> Table:
    rows = []
    for case, in_paper in (("A", "0.41"), ("B", "0.11"), ("C", "0.41")):
        result = cases[case, "inekf_drs"]
        velocities = result.contact_velocity[result.t >= 1.0]
        measured, true = np.split(velocities[np.isfinite(velocities[:, 0])], 2, axis=1)
        error = math.sqrt(np.mean(np.sum((measured - true) ** 2, axis=1)))
        peaks = [float(np.linalg.norm(v, axis=1).max()) for v in (true, measured)]
        rows.append([case, in_paper, *_figures([*peaks, error])])
    return Table(
        "Contact-point velocity (simulated)",
        "As inekf_drs measures it from the camera after the first second, in m/s.",
        ["Case", "Peak in the paper", "True peak", "Measured peak", "RMS error"],
        rows,
    )


def _challenge_rows(results: Mapping[tuple[str, str], dict[str, float]]) -> Iterator[list[str]]:
    for name, challenge in CHALLENGES.items():
        for quantity, value in results.get((name, "fused"), {}).items():
            kind = quantity.partition(",")[0]
            target = challenge.targets[kind]
            verdict = (
                "" if target == math.inf else f"{target:g}{'' if value <= target else ' MISSED'}"
            )
            fused, without, paper = (f"{results[name, v][quantity]:.4f}" for v in VARIANTS)
            yield [
                name,
                f"{quantity} [{_UNITS[kind]}]",
                verdict,
                fused,
                f"{without} ({challenge.part})",
                paper,
            ]


def challenges(results: Mapping[tuple[str, str], dict[str, float]]) -> Table:
    return Table(
        "The fused mode (simulated)",
        "RMS error after 5 s, from the paper's first errors. fused has noise settings that match "
        "the simulator, and inekf_drs the paper's. 'Without' is fused less the part named.",
        ["Trial", "Quantity", "Target", "fused", "Without", "inekf_drs"],
        list(_challenge_rows(results)),
    )


def observable(results: Mapping[tuple[str, str], Observability]) -> Table:
    order = ("velocity", "tilt", "yaw", "place")
    rows = [
        [
            source,
            *(
                ", ".join(q for q in order if q in results[source, s].by_covariance)
                for s in SETTINGS
            ),
        ]
        for source in SOURCES
    ]
    return Table(
        "What is observable (simulated)",
        "What fused has learnt after a walk of 30 s: its deviation has fallen to under half of "
        "its first 1 m, 1 m/s or 0.5 rad.",
        ["surface.source", *SETTINGS],
        rows,
    )


def consistency(results: Mapping[str, Consistency]) -> Table:
    low, high = next(iter(results.values())).band
    rows = [
        [
            name,
            *(f"{mean:.2f}" for mean in r.means),
            *(f"{100 * share:.0f} %" for share in r.shares_in_band),
        ]
        for name, r in results.items()
    ]
    return Table(
        "Honest covariance (simulated)",
        f"The NEES of the published pose and twist, averaged over the runs. Its 95 % band is "
        f"{low:.2f} to {high:.2f}. The last columns are the share of instants inside it.",
        ["Trial", "Pose, mean", "Twist, mean", "Pose in band", "Twist in band"],
        rows,
    )
