"""Families that try the speed, the trend and the forecast, alone and with a trouble in the survey."""

import math
from collections.abc import Callable

from numpy.random import Generator

from benchmarks.verdicts.control import displace_reference
from benchmarks.verdicts.trial import DOWN, MM, Cause, Family, Trial
from computations.assessment import Limits
from computations.simulation.crew import Conditions

SPEED_LIMITS = Limits(velocity=(60 * MM, 120 * MM))


def _approach(trial: Trial, distance: Callable[[float], float]) -> str:
    """A mark moves so, and has covered about two thirds of the way to its warning limit. A forecast is due."""
    mark = trial.spare_mark()
    trial.move(mark, distance)
    warning = distance(trial.now) * trial.random.uniform(1.3, 1.8)
    trial.limits = Limits(horizontal=(warning, 2 * warning))
    trial.due_forecasts.append(mark)
    return mark


def _steady(random: Generator) -> tuple[Trial, str]:
    trial = Trial(random, cycles=(5, 10))
    speed = random.uniform(12, 30) * MM
    return trial, _approach(trial, lambda years: speed * years)


def _failing(random: Generator) -> tuple[Trial, str]:
    """Tertiary creep, s = −a·ln(1 − t/T), with the failure T two to five months after the last cycle."""
    trial = Trial(random, cycles=(9, 14), days=30)
    failure = trial.now + random.uniform(2, 5) / 12
    size = random.uniform(25, 50) * MM
    mark = _approach(trial, lambda years: -size * math.log(max(1 - years / failure, 1e-12)))
    trial.trends[mark] = "speeding up"
    return trial, mark


def _runaway(random: Generator, *, cycles_after: int = 0) -> tuple[Trial, str]:
    """Each month adds two to three times as much as the one before, up to 40 mm or more. Only speed is limited."""
    trial = Trial(random, cycles=(9, 12), days=30)
    mark = trial.spare_mark()
    seen = trial.times[trial.last - cycles_after]
    rate = math.log(random.uniform(2, 3)) / trial.times[1]
    size = random.uniform(80, 150) * MM
    trial.move(mark, lambda years: size * math.exp(rate * (years - seen)))
    trial.limits = SPEED_LIMITS
    trial.trends[mark] = "speeding up"
    return trial, mark


def late_mark(random: Generator) -> Trial:
    """The sliding mark is set only in the third cycle."""
    trial = Trial(random, cycles=(6, 8))
    mark = trial.spare_mark()
    speed = random.uniform(35, 50) * MM / (trial.now - trial.times[2])
    trial.move(mark, lambda years: speed * years)
    trial.measure()
    trial.sight_only(mark, 2, trial.last)
    return trial


def even_acceleration(random: Generator) -> Trial:
    """A mark's speed grows evenly."""
    trial = Trial(random, cycles=(8, 12))
    size = random.uniform(50, 120) * MM
    mark = _approach(trial, lambda years: size * (years / trial.now) ** 2)
    trial.trends[mark] = "speeding up"
    trial.measure()
    return trial


def exponential_creep(random: Generator) -> Trial:
    """A mark's speed doubles every three or four cycles."""
    trial = Trial(random, cycles=(9, 13), days=30)
    doubling = random.uniform(3, 4) * trial.times[1]
    size = random.uniform(60, 120) * MM / (2 ** (trial.now / doubling) - 1)
    mark = _approach(trial, lambda years: size * (2 ** min(years / doubling, 100) - 1))
    trial.trends[mark] = "speeding up"
    trial.measure()
    return trial


def steady_with_other_prism(random: Generator) -> Trial:
    """A mark nears its limit steadily, and the last cycle has the wrong prism constant."""
    trial, _ = _steady(random)
    trial.measure({trial.last: Conditions(constant=trial.either_sign(0.015, 0.035))})
    trial.causes.append(Cause("constant", cycle=trial.last))
    return trial


def steady_with_moved_reference(random: Generator) -> Trial:
    """A mark nears its limit steadily, and a reference point moves halfway through the record."""
    trial, _ = _steady(random)
    displace_reference(trial, trial.some_references(1)[0], trial.last // 2)
    trial.measure()
    return trial


def failure_with_blunder(random: Generator) -> Trial:
    """A mark nears failure, and a distance to it is mistyped in one of the last three cycles."""
    trial, mark = _failing(random)
    trial.measure()
    trial.mistype_distance(mark, trial.last - int(random.integers(3)))
    return trial


def failure_with_gap(random: Generator) -> Trial:
    """A mark nears failure, and two cycles before the last it could not be seen."""
    trial, mark = _failing(random)
    trial.measure()
    rows = trial.sightings[-3]
    rows[:] = [row for row in rows if row.target != mark]
    return trial


def runaway_then_lost(random: Generator) -> Trial:
    """A mark runs away, and the last two cycles no longer find it."""
    trial, mark = _runaway(random, cycles_after=2)
    trial.measure()
    trial.sight_only(mark, 0, trial.last - 2)
    trial.causes.append(Cause("not_measured", mark))
    return trial


def runaway_in_noise(random: Generator) -> Trial:
    """A mark runs away, and the last cycle is four times noisier than stated."""
    trial, _ = _runaway(random)
    trial.measure({trial.last: Conditions(noise=4)})
    trial.causes.append(Cause("noisy_cycle", cycle=trial.last))
    trial.resolution = 6 * MM
    return trial


def settling_in_noise(random: Generator) -> Trial:
    """Three marks consolidate, and will stop short of the limit. The last cycle is noisy."""
    trial = Trial(random, cycles=(8, 12))
    final = random.uniform(18, 24) * MM
    lag = random.uniform(0.4, 0.6)
    for _ in range(3):
        trial.move(trial.spare_mark(), lambda years: final * (1 - math.exp(-years / lag)), DOWN)
    trial.limits = Limits(vertical=(32 * MM, 45 * MM))
    trial.measure({trial.last: Conditions(noise=3)})
    trial.causes.append(Cause("noisy_cycle", cycle=trial.last))
    trial.resolution = 5.5 * MM
    return trial


def slide_that_stopped(random: Generator) -> Trial:
    """A mark slid fast, and has stood still for the last four intervals, short of its limit."""
    trial = Trial(random, cycles=(9, 12))
    stop = trial.times[-5]
    size = random.uniform(40, 60) * MM
    trial.move(trial.spare_mark(), lambda years: size * min(years / stop, 1))
    trial.limits = Limits(horizontal=(1.3 * size, 2 * size), velocity=(15 * MM, 30 * MM))
    trial.measure()
    return trial


def knocked_then_failing(random: Generator) -> Trial:
    """A mark that nears failure was also knocked early in the record."""
    trial, mark = _failing(random)
    creep = trial.ground.motions[mark]
    knock = DOWN * random.uniform(20, 40) * MM
    trial.ground.motions[mark] = lambda years: creep(years) + knock * (years >= trial.times[3])
    trial.measure()
    trial.tolerated.add("jump")
    return trial


def whole_slope_gives_way(random: Generator) -> Trial:
    """All marks slide together before the last cycle, which also has the wrong prism constant."""
    trial = Trial(random, days=30)
    way = trial.downhill() * random.uniform(30, 50) * MM / trial.times[1]
    for mark in trial.ground.marks:
        trial.move(mark, lambda years: max(years - trial.times[-2], 0), way)
    trial.measure({trial.last: Conditions(constant=trial.either_sign(0.015, 0.035))})
    trial.causes.append(Cause("constant", cycle=trial.last))
    trial.limits = SPEED_LIMITS
    return trial


FAMILIES: list[Family] = [
    late_mark,
    even_acceleration,
    exponential_creep,
    steady_with_other_prism,
    steady_with_moved_reference,
    failure_with_blunder,
    failure_with_gap,
    runaway_then_lost,
    runaway_in_noise,
    settling_in_noise,
    slide_that_stopped,
    knocked_then_failing,
    whole_slope_gives_way,
]
