"""Families in which whole cycles share an error: weather, instrument, reductions and precision."""

import numpy as np
from numpy.random import Generator

from benchmarks.verdicts.trial import MM, PPM, Cause, Family, Trial
from computations.assessment import Limits
from computations.simulation.crew import Conditions
from computations.simulation.modular import ORIGIN
from computations.units import GON


def wide_site(random: Generator) -> Trial:
    """Sights of up to 800 m, over which scale and refraction matter."""
    trial = Trial(random, radius=450)
    trial.resolution = 5 * MM
    return trial


def clean(random: Generator) -> Trial:
    """Nothing is wrong with the survey, so the verdict must be sound."""
    trial = Trial(random)
    trial.slide()
    trial.measure()
    return trial


def base_scale(random: Generator) -> Trial:
    """The base cycle's distances lack their atmospheric correction."""
    trial = wide_site(random)
    trial.slide()
    trial.measure({0: Conditions(scale=trial.either_sign(20, 40) * PPM)})
    trial.causes.append(Cause("scale", cycle=0))
    return trial


def base_constant(random: Generator) -> Trial:
    """The base cycle has the wrong prism constant."""
    trial = Trial(random)
    trial.slide()
    trial.measure({0: Conditions(constant=trial.either_sign(0.015, 0.035))})
    trial.causes.append(Cause("constant", cycle=0))
    return trial


def index_error(random: Generator) -> Trial:
    """The last cycle is measured in one face, with an index error of 5 to 15 mgon."""
    trial = Trial(random)
    trial.slide()
    trial.measure({trial.last: Conditions(index=trial.either_sign(0.005, 0.015) * GON)})
    trial.causes.append(Cause("zenith_index", cycle=trial.last))
    return trial


def grid_distances(random: Generator) -> Trial:
    """No cycle's distances are reduced to the grid of the reference points."""
    trial = wide_site(random)
    trial.slide()
    unreduced = Conditions(scale=trial.either_sign(70, 400) * PPM)
    trial.measure(dict.fromkeys(range(len(trial.times)), unreduced))
    trial.causes.append(Cause("scale"))
    return trial


def optimistic_precision(random: Generator) -> Trial:
    """Every cycle is two to three times noisier than stated. Nothing else is wrong."""
    trial = Trial(random)
    trial.slide()
    trial.measure(dict.fromkeys(range(len(trial.times)), Conditions(noise=random.uniform(2, 3))))
    trial.tolerated.add("noisy_cycle")
    trial.resolution = 5.5 * MM
    return trial


def real_strain(random: Generator) -> Trial:
    """The ground under the marks spreads evenly, while the reference points hold. That is no scale error."""
    trial = wide_site(random)
    pillar = trial.add_pillar()
    strain = random.uniform(150, 250) * PPM
    for mark in trial.ground.marks:
        outwards = (trial.ground.places[mark] - ORIGIN) * np.array([1, 1, 0])
        trial.move(mark, lambda years: strain * max(years - trial.times[-2], 0) / trial.times[1], outwards)
    trial.measure(setups=lambda years: trial.crew.pillar(pillar, years))
    trial.resolution = 9 * MM
    trial.limits = Limits(horizontal=(10 * MM, 15 * MM))
    trial.foreseeable = False
    return trial


def new_instrument(random: Generator) -> Trial:
    """From some cycle on, another instrument has its own additive constant and index error."""
    trial = Trial(random, cycles=(6, 8))
    trial.slide()
    first = int(random.integers(2, trial.last))
    instrument = Conditions(constant=trial.either_sign(0.008, 0.02), index=trial.either_sign(0.004, 0.008) * GON)
    trial.measure(dict.fromkeys(range(first, len(trial.times)), instrument))
    trial.causes += [
        Cause(code, cycle=n) for code in ("constant", "zenith_index") for n in range(first, trial.last + 1)
    ]
    return trial


def heat_and_shimmer(random: Generator) -> Trial:
    """The last cycle has both a scale error and strong refraction."""
    trial = wide_site(random)
    trial.slide()
    trial.measure({trial.last: Conditions(scale=-random.uniform(20, 35) * PPM, refraction=random.uniform(-2, -1))})
    trial.causes += [Cause("scale", cycle=trial.last), Cause("refraction", cycle=trial.last)]
    return trial


def noisy_base_other_prism(random: Generator) -> Trial:
    """The base cycle is noisy, and the last has the wrong prism constant."""
    trial = Trial(random)
    trial.slide()
    trial.measure({0: Conditions(noise=3.5), trial.last: Conditions(constant=trial.either_sign(0.015, 0.035))})
    trial.causes += [Cause("noisy_cycle", cycle=0), Cause("constant", cycle=trial.last)]
    trial.resolution = 5.5 * MM
    return trial


def robot_in_the_sun(random: Generator) -> Trial:
    """A robot on a pillar measures every six hours. Each noon has a scale error, and a mark slides."""
    trial = Trial(random, cycles=(10, 14), days=0.25, radius=450)
    pillar = trial.add_pillar()
    mark = trial.spare_mark()
    speed = random.uniform(45, 60) * MM / trial.now
    trial.move(mark, lambda years: speed * years)
    noons = range(2, len(trial.times), 4)
    heat = {cycle: Conditions(scale=-random.uniform(18, 28) * PPM) for cycle in noons}
    trial.measure(heat, lambda years: trial.crew.pillar(pillar, years))
    trial.causes += [Cause("scale", cycle=cycle) for cycle in noons]
    trial.limits = Limits(horizontal=(15 * MM, 25 * MM), vertical=(15 * MM, 25 * MM))
    trial.resolution = 9 * MM
    return trial


def two_cycles_other_prism(random: Generator) -> Trial:
    """There are only two cycles, and one of them has the wrong prism constant."""
    trial = Trial(random, cycles=(2, 2))
    trial.slide()
    cycle = int(random.integers(2))
    trial.measure({cycle: Conditions(constant=trial.either_sign(0.015, 0.035))})
    trial.causes.append(Cause("constant", cycle=cycle))
    return trial


def other_prism_from_pillar(random: Generator) -> Trial:
    """From a pillar, the last cycle has the wrong prism constant. Only the reference points can show it."""
    trial = Trial(random)
    trial.slide()
    pillar = trial.add_pillar()
    trial.measure(
        {trial.last: Conditions(constant=trial.either_sign(0.015, 0.035))},
        lambda years: trial.crew.pillar(pillar, years),
    )
    trial.causes.append(Cause("constant", cycle=trial.last))
    trial.resolution = 4.5 * MM
    return trial


def grid_distances_hot_day(random: Generator) -> Trial:
    """No distances are reduced to the grid, and the last cycle's lack their atmospheric correction too."""
    trial = wide_site(random)
    trial.slide()
    grid = trial.either_sign(70, 400) * PPM
    conditions = dict.fromkeys(range(trial.last), Conditions(scale=grid))
    conditions[trial.last] = Conditions(scale=grid + trial.either_sign(20, 35) * PPM)
    trial.measure(conditions)
    trial.causes += [Cause("scale", cycle=0), Cause("scale", cycle=trial.last)]
    return trial


FAMILIES: list[Family] = [
    clean,
    base_scale,
    base_constant,
    index_error,
    grid_distances,
    optimistic_precision,
    real_strain,
    new_instrument,
    heat_and_shimmer,
    noisy_base_other_prism,
    robot_in_the_sun,
    two_cycles_other_prism,
    other_prism_from_pillar,
    grid_distances_hot_day,
]
