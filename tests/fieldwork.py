"""Simulated field work, and an adjustment that shares no code with the product."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from computations.arrays import texts
from computations.formats import ReadingOptions, read
from computations.networks import Precision, Settings
from computations.observations import Kind, Observations, correlations_of
from computations.points import Points, Role
from computations.survey import Survey, cycles_of, one_cycle

GON = np.pi / 200
SETTINGS = Settings(Precision(direction=1e-3 * GON, distance=1e-3, levelling=1e-3))
TRANS = replace(SETTINGS, method="trans")
FLAGS = ["--sd-direction", "1mgon", "--sd-distance", "1mm"]
ANGLES = (Kind.DIRECTION, Kind.ZENITH, Kind.ANGLE, Kind.AZIMUTH)


def surveys(files, **options):
    return [
        survey
        for name, data in files.items()
        for survey in read(name, data.encode() if isinstance(data, str) else data, ReadingOptions(**options))
    ]


def cycle(files, **options):
    return one_cycle(surveys(files, **options))


def cycles(files):
    return cycles_of(surveys(files))


def first_cycle(simulation, role="fixed", sd=0.0):
    return cycle({"points.csv": simulation.points_csv(role, sd), "cycle.csv": simulation.sightings_csv(0)})


def edited(data, line, column, change):
    """A CSV with one cell changed. Lines count from 1."""
    rows = [row.split(",") for row in data.decode().splitlines()]
    place = rows[0].index(column)
    rows[line - 1][place] = (
        change if isinstance(change, str) else f"{(float(rows[line - 1][place]) + change) % 400:.5f}"
    )
    return "\n".join(map(",".join, rows)).encode()


def by_name(result, names):
    return [result.names.index(name) for name in names]


def measured(kind, line, back=None, attitude=None):
    """What an observation reads, from the line between its ends. `attitude` turns the instrument's axes."""
    north, east, up = line if attitude is None else attitude.T @ line
    return {
        Kind.DIRECTION: lambda: np.arctan2(east, north),
        Kind.AZIMUTH: lambda: np.arctan2(east, north),
        Kind.ANGLE: lambda: np.arctan2(east, north) - np.arctan2(back[1], back[0]),
        Kind.DISTANCE: lambda: np.hypot(north, east),
        Kind.SLOPE_DISTANCE: lambda: np.linalg.norm(line),
        Kind.ZENITH: lambda: np.arccos(up / np.linalg.norm(line)),
        Kind.HEIGHT_DIFFERENCE: lambda: up,
        Kind.VECTOR_NORTH: lambda: north,
        Kind.VECTOR_EAST: lambda: east,
        Kind.VECTOR_UP: lambda: up,
    }[kind]()


@dataclass
class Mixed:
    """Eight marks and four stations in space, with every kind of observation. The last set-up may be tilted."""

    seed: int
    kinds: tuple = tuple(kind for kind in Kind if kind < Kind.NORTH)
    tilted: bool = False
    role: Role = Role.FIXED

    def __post_init__(self):
        random = np.random.default_rng(self.seed)
        turns = np.r_[np.arange(8) * np.pi / 4, np.arange(4) * np.pi / 2 + 0.4]
        reach = np.r_[random.uniform(70, 110, 8), random.uniform(15, 35, 4)]
        self.xyz = np.c_[reach * np.cos(turns) + 1000, reach * np.sin(turns) + 2000, random.uniform(90, 120, 12)]
        self.names = [f"M{n}" for n in range(8)] + [f"S{n}" for n in range(4)]
        self.attitudes = [Rotation.from_rotvec([0, 0, turn]) for turn in random.uniform(-3, 3, 4)]
        if self.tilted:
            self.attitudes[3] = Rotation.from_rotvec([0.3, -0.5, 0]) * self.attitudes[3]
        polar = [kind for kind in (Kind.DIRECTION, Kind.ZENITH, Kind.SLOPE_DISTANCE) if kind in self.kinds]
        polar += [Kind.DISTANCE] * (Kind.DISTANCE in self.kinds and Kind.SLOPE_DISTANCE not in self.kinds)
        rows = [(kind, 8 + s, (2 * s + n) % 8, 0) for s in range(4) for n in range(-2, 4) for kind in polar]
        for kind in sorted(set(self.kinds) - set(polar)):
            rows += [(kind, n, (n + 3) % 8, (n + 1) % 8) for n in range(8)]
        self.rows = rows
        self.heights = [
            (1.5, 0.1 * (b % 3)) if a in (8, 9) and k in (Kind.ZENITH, Kind.SLOPE_DISTANCE) else (0, 0)
            for k, a, b, _ in rows
        ]
        self.sd = np.array([1e-3 * GON if row[0] in ANGLES else 2e-3 for row in rows])
        self.covariance = np.diag(self.sd**2)
        self.clusters = []
        if Kind.VECTOR_UP in self.kinds:
            for station in range(8):
                own = np.array([n for n, row in enumerate(rows) if row[0] >= Kind.VECTOR_NORTH and row[1] == station])
                self.clusters.append((own, 4e-6 * np.array([[1, 0.5, -0.3], [0.5, 1, 0.1], [-0.3, 0.1, 1]])))
                self.covariance[np.ix_(own, own)] = self.clusters[-1][1]
        self.values = self.computed(self.xyz, self.attitudes) + np.linalg.cholesky(self.covariance) @ random.normal(
            size=len(rows)
        )

    def computed(self, xyz, attitudes):
        matrices = [attitude.as_matrix() for attitude in attitudes]
        return np.array(
            [
                measured(
                    kind, xyz[b] - xyz[a] + [0, 0, up - down], xyz[back] - xyz[a], matrices[a - 8] if a >= 8 else None
                )
                for (kind, a, b, back), (down, up) in zip(self.rows, self.heights, strict=True)
            ]
        )

    def survey(self, listed=(0, 2, 5)):
        kind, station, target, back = np.array(self.rows).T
        names, heights = texts(self.names), np.array(self.heights, float)
        observations = Observations.of(
            len(kind),
            kind=kind,
            station=names[station],
            target=names[target],
            backsight=names[back],
            value=self.values,
            sd=self.sd,
            setup=station,
            sighting=station * 100 + target + 10_000 * (station < 8) * np.minimum(kind, Kind.VECTOR_NORTH),
            instrument_height=heights[:, 0],
            target_height=heights[:, 1],
            tilted=self.tilted & (station == 11),
            line=np.arange(len(kind)) + 1,
            correlations=correlations_of(len(kind), self.clusters),
        )
        points = Points.of(len(listed), name=names[list(listed)], xyz=self.xyz[list(listed)], role=self.role, sd=0.004)
        return Survey("mixed", points, observations)

    def dense(self, listed=(0, 2, 5)):
        """By numerical derivatives and a dense inverse: coordinates, covariance, σ₀, redundancy numbers."""
        weighted = self.role == Role.REFERENCE
        free = [n for n in range(12) if weighted or n not in listed]
        root = np.linalg.inv(np.linalg.cholesky(self.covariance))

        def coordinates(x):
            xyz = self.xyz.copy()
            xyz[free] += x[: 3 * len(free)].reshape(-1, 3)
            return xyz

        def misfit(x):
            turns = np.c_[np.zeros((4, 2)), x[3 * len(free) :][:4]]
            turns[3, :2] = x[-2:] if self.tilted else 0
            gaps = (
                self.computed(
                    coordinates(x), [Rotation.from_rotvec(t) * a for t, a in zip(turns, self.attitudes, strict=True)]
                )
                - self.values
            )
            gaps = np.where([row[0] in ANGLES for row in self.rows], (gaps + np.pi) % (2 * np.pi) - np.pi, gaps)
            return np.r_[root @ gaps, (coordinates(x) - self.xyz)[list(listed) if weighted else []].ravel() / 0.004]

        x = np.zeros(3 * len(free) + 4 + 2 * self.tilted)
        design = np.array([(misfit(x + h) - misfit(x - h)) / 2e-5 for h in 1e-5 * np.eye(len(x))]).T
        inverse = np.linalg.inv(design.T @ design)
        for _ in range(3):
            x -= inverse @ design.T @ misfit(x)
        variance = misfit(x) @ misfit(x) / (len(design) - len(x))
        blocks = np.zeros((12, 3, 3))
        blocks[free] = [variance * inverse[3 * n : 3 * n + 3, 3 * n : 3 * n + 3] for n in range(len(free))]
        return coordinates(x), blocks, np.sqrt(variance), 1 - np.einsum("ij,jk,ik->i", design, inverse, design)
