"""Modular campaigns with known truth, for the demo, the tests and the benchmarks."""

import datetime
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from computations.arrays import Array, texts
from computations.units import GON, YEAR

Movement = Callable[[Array, float], Array]
ORIGIN = np.array([5_537_000.0, 7_431_000.0, 300.0])


@dataclass(frozen=True)
class Site:
    """Marks on a rough grid, with north, east and up in metres. Reference points are named R, the others P."""

    names: Array
    xyz: Array
    reference: Array
    shape: tuple[int, int]
    spacing: float

    @classmethod
    def grid(
        cls, rows: int, columns: int, seed: int = 0, spacing: float = 30.0, reference: Array | None = None
    ) -> "Site":
        """By default the reference points stand along the western and the eastern edge."""
        row, column = np.divmod(np.arange(rows * columns), columns)
        scatter = np.random.default_rng(seed).uniform(-0.22, 0.22, (len(row), 3)) * [spacing, spacing, 4]
        xyz = ORIGIN + np.stack([row * spacing, column * spacing, 0.12 * row * spacing], axis=1) + scatter
        if reference is None:
            chosen = np.linspace(0, rows - 1, min(rows, max(3, rows // 6))).round()
            reference = np.flatnonzero(np.isin(row, chosen) & np.isin(column, (0, columns - 1)))
        flags = np.isin(np.arange(len(row)), reference)
        names = texts([f"{'R' if flag else 'P'}{number}" for number, flag in enumerate(flags, 1)])
        return cls(names, xyz.round(4), flags, (rows, columns), spacing)

    @classmethod
    def chain(cls, modules: int, seed: int = 0) -> "Site":
        """A corridor two marks wide, tied only at its ends."""
        return cls.grid(modules + 2, 2, seed, reference=np.array([0, 1, 2 * modules + 2, 2 * modules + 3]))


def modules_of(site: Site) -> tuple[Array, Array]:
    """The station and the mark of each sighting."""
    rows, columns = site.shape
    row, column = np.meshgrid(np.arange(1, max(rows - 1, 2)), np.arange(1, max(columns - 1, 2)), indexing="ij")
    rim = np.isin(row, (1, rows - 2)) | np.isin(column, (1, columns - 2))
    corner = np.isin(row, (1, rows - 2)) & np.isin(column, (1, columns - 2))
    # A corner mark is in sight of one place only, so that place has two stations.
    chosen = (rim | ((row + column) % 2 == 0)).astype(int) + corner
    row, column = (
        np.repeat(side, chosen.ravel())[:, None] + steps
        for side, steps in ((row, np.repeat([-1, 0, 1], 3)), (column, np.tile([-1, 0, 1], 3)))
    )
    station, place = np.nonzero((row < rows) & (column < columns))
    return station, (row * columns + column)[station, place]


@dataclass(frozen=True)
class Simulation:
    """Each cycle is measured from new free stations, each of which sights the 3 × 3 marks around it."""

    site: Site
    cycles: int = 2
    seed: int = 0
    movement: Movement | None = None  # from the marks' first places and the years since, to their displacements
    sd_direction: float = 1e-3 * GON
    sd_distance: float = 1e-3
    spatial: bool = False
    start: datetime.date = datetime.date(2024, 3, 4)
    interval: int = 122  # days
    missing: Mapping[str, tuple[int, ...]] = field(default_factory=dict)  # the cycles in which a mark is not sighted

    def date(self, cycle: int) -> datetime.date:
        return self.start + datetime.timedelta(days=cycle * self.interval)

    def truth(self, cycle: int) -> Array:
        return self.site.xyz + (self.movement(self.site.xyz, cycle * self.interval / YEAR) if self.movement else 0)

    def points_csv(self, role: str = "fixed", sd: float = 0.0) -> bytes:
        """The reference points. With `sd`, their coordinates are in error by that much."""
        site, axes = self.site, 3 if self.spatial else 2
        xyz = site.xyz + np.random.default_rng([self.seed, 10**6]).normal(0, sd, site.xyz.shape)
        lines = [",".join(["point", *"xyz"[:axes], "role", *["sd"][: sd > 0]])]
        for name, place in zip(site.names[site.reference], xyz[site.reference], strict=True):
            lines.append(",".join([name, *(f"{value:.5f}" for value in place[:axes]), role, *[str(sd)][: sd > 0]]))
        return "\n".join([*lines, ""]).encode()

    def sightings_csv(self, cycle: int) -> bytes:
        random, truth = np.random.default_rng([self.seed, cycle]), self.truth(cycle)
        station, mark = modules_of(self.site)
        count = station.max() + 1
        middles = (
            np.stack([np.bincount(station, truth[mark, axis]) for axis in range(3)], axis=1)
            / np.bincount(station)[:, None]
        )
        ways = random.uniform(0, 2 * np.pi, count)
        away = self.site.spacing * (
            random.uniform(0.35, 0.5, count) if min(self.site.shape) > 2 else random.uniform(0, 0.15, count)
        )
        places = middles + np.stack([away * np.cos(ways), away * np.sin(ways), np.full(count, 1.5)], axis=1)
        line = truth[mark] - places[station]
        level = np.hypot(line[:, 0], line[:, 1])
        noise = (
            random.normal(0, 1, (3, len(mark)))
            * np.array([self.sd_direction, self.sd_distance, self.sd_direction])[:, None]
        )
        direction = (
            (np.arctan2(line[:, 1], line[:, 0]) - random.uniform(0, 2 * np.pi, count)[station] + noise[0]) / GON % 400
        )
        header, columns = "direction_gon,distance_m", [direction, level + noise[1]]
        if self.spatial:
            zenith = np.arctan2(level, line[:, 2]) + 0.87 * level / (2 * 6_371_000) + noise[2]
            header, columns = (
                "direction_gon,zenith_gon,slope_distance_m",
                [direction, zenith / GON, np.hypot(level, line[:, 2]) + noise[1]],
            )
        pattern, date = "{},S{},{}" + ",{:.5f}" * len(columns), self.date(cycle).isoformat()
        rows = zip((station + 1).tolist(), self.site.names[mark], *(column.tolist() for column in columns), strict=True)
        lines = (pattern.format(date, *row) for row in rows if cycle not in self.missing.get(row[1], ()))
        return "\n".join([f"date,station,target,{header}", *lines, ""]).encode()

    def files(self, role: str = "fixed", sd: float = 0.0) -> dict[str, bytes]:
        cycles = {f"cycle-{cycle:02}.csv": self.sightings_csv(cycle) for cycle in range(self.cycles)}
        return {"points.csv": self.points_csv(role, sd), **cycles}


def landslide(
    rows: int = 7, columns: int = 7, cycles: int = 6, seed: int = 0, creep: float = 0.0, spatial: bool = True
) -> Simulation:
    """A tongue that slides south ever faster. One reference point creeps east by `creep` metres a year."""
    site = Site.grid(rows, columns, seed)
    middle, reach = site.xyz.mean(axis=0), np.array([0.48 * rows, 0.33 * columns]) * site.spacing
    creeping = np.flatnonzero(site.reference)[site.reference.sum() // 2]

    def movement(xyz: Array, years: float) -> Array:
        share = np.maximum(1 - (((xyz - middle)[:, :2] / reach) ** 2).sum(axis=1), 0) * ~site.reference
        moves = np.outer(share * (0.014 * years + 0.018 * years**2), [-0.9, 0.3, -0.3])
        moves[creeping] = [0, creep * years, 0]
        return moves

    return replace(Simulation(site, cycles, seed, movement), spatial=spatial)
