from dataclasses import replace

import numpy as np
import pytest
from pyproj import Geod, Transformer

from computations.networks import adjust
from computations.observations import Kind
from computations.simulation import Simulation, Site
from tests.fieldwork import SETTINGS, cycle, first_cycle

TO_GRID = Transformer.from_crs("EPSG:4258", "EPSG:2180")


def last(files, settings):
    result = adjust(cycle(files), settings)
    assert result.reductions
    return result.xyz[result.names.index("P")]


def test_a_level_sight_over_a_kilometre_rises_by_curvature_less_refraction():
    files = {
        "p": "point,x,y,z\nA,0,0,0\nB,0,50,0",
        "s": "station,target,direction_gon,zenith_gon,slope_distance\nA,B,100,,\nA,P,0,100,1000",
    }
    assert last(files, SETTINGS)[2] == pytest.approx(0.87 * 1000**2 / (2 * 6_371_000), abs=2e-4)


def test_distances_go_to_the_grid():
    start, (longitude, latitude, _) = TO_GRID.transform(52, 19), Geod(ellps="GRS80").fwd(19, 52, 0, 1000)
    ground = 1000 * (1 + 400 / 6_375_000)  # the meridian's radius at 52°
    files = {"p": f"point,x,y\nA,{start[0]},{start[1]}", "s": f"station,target,azimuth_gon,distance\nA,P,0,{ground}"}
    settings = replace(SETTINGS, crs="PL-1992", to_grid=True, site_height=400)
    assert last(files, settings)[:2] == pytest.approx(TO_GRID.transform(latitude, longitude), abs=2e-4)


def test_geocentric_vectors_turn_into_the_grid():
    places = np.array([[52, 21, 100], [52.01, 21.02, 160]])
    vector = np.diff(Transformer.from_crs("EPSG:4937", "EPSG:4936").transform(*places.T), axis=1).ravel()
    grid = np.c_[np.transpose(TO_GRID.transform(*places.T[:2])), places[:, 2]]
    files = {
        "p": "point,x,y,z\nA,{},{},{}".format(*grid[0]),
        "v": "from,to,dx,dy,dz,sx,sy,sz,frame\nA,P,{},{},{},0.003,0.003,0.003,geocentric".format(*vector),
    }
    assert last(files, replace(SETTINGS, crs="PL-1992")) == pytest.approx(grid[1], abs=1e-4)


@pytest.mark.parametrize("method", ["param", "trans"])
def test_scale_and_additive_constant_are_estimated(method):
    survey = first_cycle(Simulation(Site.grid(8, 8)))
    observations = survey.observations
    values = np.where(observations.are(Kind.DISTANCE), observations.value * (1 + 150e-6) + 0.0344, observations.value)
    settings = replace(SETTINGS, estimate_scale=True, estimate_constant=True, method=method)
    result = adjust(replace(survey, observations=replace(observations, value=values)), settings)
    assert result.solution.state.calibration[0] == pytest.approx(150e-6, abs=20e-6)
    assert result.solution.state.calibration[1] == pytest.approx(0.0344, abs=6e-4)
