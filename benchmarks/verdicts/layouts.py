"""Families on other kinds of network: levelling, plane, modular, free, and RTK."""

import numpy as np
from numpy.random import Generator

from benchmarks.verdicts.control import displace_reference
from benchmarks.verdicts.trial import DOWN, MM, Cause, Family, Trial
from computations.assessment import Limits
from computations.simulation import Site
from computations.simulation.books import LevelledLine
from computations.simulation.crew import Conditions
from computations.simulation.ground import Ground
from computations.units import YEAR


def _levelled_site(random: Generator) -> Trial:
    trial = Trial(random, axes="z", references=4, radius=300)
    trial.limits = Limits(vertical=(10 * MM, 20 * MM))
    trial.resolution = 1.5 * MM
    trial.slide()
    return trial


def _level(trial: Trial) -> list[list[LevelledLine]]:
    """Each mark is tied to its next two neighbours, and each benchmark to its three nearest marks."""
    ground = trial.ground
    marks = ground.marks
    lines = [(marks[number - gap], mark) for number, mark in enumerate(marks) for gap in (1, 2)]
    for benchmark in ground.references:
        distances = [np.linalg.norm(ground.places[mark] - ground.places[benchmark]) for mark in marks]
        lines += [(benchmark, marks[number]) for number in np.argsort(distances)[:3]]
    books = [trial.crew.levelling(years, lines) for years in trial.times]
    trial.other_books += books
    return books


def sinking_benchmark(random: Generator) -> Trial:
    """Levelling alone. One of four benchmarks sinks steadily."""
    trial = _levelled_site(random)
    (name,) = trial.some_references(1)
    speed = random.uniform(10, 25) * MM / trial.now
    trial.move(name, lambda years: speed * years)
    _level(trial)
    trial.causes.append(Cause("reference_moved", name))
    return trial


def mistyped_line(random: Generator) -> Trial:
    """Levelling alone. One height difference is mistyped, in the base cycle or the last."""
    trial = _levelled_site(random)
    cycle = int(random.choice([0, trial.last]))
    book = _level(trial)[cycle]
    line = book[random.integers(len(book))]
    line.height_difference += random.choice([0.01, -0.1, 1.0])
    trial.causes.append(Cause("blunder", line.end, cycle))
    return trial


def free_network(random: Generator) -> Trial:
    """The reference points only carry the datum, with rough coordinates, and one of them moves."""
    trial = Trial(random)
    trial.slide()
    trial.control = trial.crew.control(role="datum", error=0.02)
    displace_reference(trial, trial.some_references(1)[0], trial.last)
    trial.measure()
    return trial


def rtk_base_shift(random: Generator) -> Trial:
    """The last cycle is RTK with 5 mm, from a base station whose coordinates are some centimetres off."""
    trial = Trial(random)
    trial.slide()
    trial.move(trial.spare_mark(), lambda years: 0.1 * years / trial.now)
    trial.measure()
    trial.sightings.pop()
    shift = trial.downhill() * random.uniform(30, 60) * MM
    trial.other_books.append(trial.crew.coordinates(trial.now, sd=5 * MM, shift=shift))
    trial.causes.append(Cause("shift", cycle=trial.last))
    trial.limits = Limits(horizontal=(25 * MM, 50 * MM), vertical=(25 * MM, 50 * MM))
    trial.resolution = 14 * MM
    return trial


def plane_prism_and_reference(random: Generator) -> Trial:
    """A plane network. An early cycle has the wrong prism constant, and a reference point moves later."""
    trial = Trial(random, axes="xy")
    trial.limits = Limits(horizontal=(10 * MM, 20 * MM))
    trial.slide()
    displace_reference(trial, trial.some_references(1)[0], trial.last)
    trial.measure({1: Conditions(constant=trial.either_sign(0.015, 0.035))})
    trial.causes.append(Cause("constant", cycle=1))
    return trial


def modules_blunder_and_reference(random: Generator) -> Trial:
    """A modular grid of 25 marks. A reference point moves, and a distance of the same cycle is mistyped."""
    site = Site.grid(5, 5, seed=int(random.integers(2**31)))
    trial = Trial(random, cycles=(3, 5), ground=Ground.of(site))
    trial.slide()
    displace_reference(trial, trial.some_references(1)[0], trial.last)
    trial.measure(setups=lambda years: trial.crew.modules(site))
    trial.mistype_distance("P13", trial.last)
    return trial


def rtk_only_base_shift(random: Generator) -> Trial:
    """Every cycle is RTK with 4 mm. In one of them, the height of the base antenna is wrong."""
    trial = Trial(random)
    trial.move(trial.spare_mark(), lambda years: 0.1 * years / trial.now)
    wrong = int(random.choice([0, trial.last]))
    error = DOWN * trial.either_sign(0.04, 0.1)
    for cycle, years in enumerate(trial.times):
        trial.other_books.append(trial.crew.coordinates(years, sd=4 * MM, shift=error * (cycle == wrong)))
    trial.causes.append(Cause("shift", cycle=wrong))
    trial.limits = Limits(horizontal=(25 * MM, 50 * MM), vertical=(25 * MM, 50 * MM))
    trial.resolution = 17 * MM
    return trial


def level_and_station_blunder(random: Generator) -> Trial:
    """The level follows the total station by a day, and one of its last lines is mistyped."""
    trial = Trial(random)
    sliding = trial.slide()
    trial.measure()
    ring = [trial.ground.references[0], *trial.ground.marks]
    lines = [(ring[number - 1], name) for number, name in enumerate(ring)]
    books = [trial.crew.levelling(years + 1 / YEAR, lines) for years in trial.times]
    line = next(line for line in books[-1] if line.end == sliding)
    line.height_difference += random.choice([0.02, -0.1, 1.0])
    trial.other_books += books
    trial.causes.append(Cause("blunder", sliding, trial.last))
    return trial


FAMILIES: list[Family] = [
    sinking_benchmark,
    mistyped_line,
    free_network,
    rtk_base_shift,
    plane_prism_and_reference,
    modules_blunder_and_reference,
    rtk_only_base_shift,
    level_and_station_blunder,
]
