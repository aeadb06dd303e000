import numpy as np
import pytest

from computations import InputError
from computations.networks import adjust
from computations.networks.approximations import approximate_coordinates
from computations.simulation import Simulation, Site
from computations.simulation.stations import detail_survey
from tests.fieldwork import SETTINGS, TRANS, by_name, cycle, first_cycle

POINTS = "point,x,y\nA,0,0\nB,0,100\nC,100,0\n"


def place(files, name="P"):
    result = adjust(cycle(files), SETTINGS)
    return result.xyz[result.names.index(name)]


@pytest.mark.parametrize("spatial", [False, True])
def test_a_chain_of_500_modules_tied_only_at_its_ends(spatial):
    site = Site.chain(500)
    result = adjust(first_cycle(Simulation(site, spatial=spatial)), SETTINGS)
    rows = by_name(result, site.names)
    sd = np.sqrt(np.einsum("nii->ni", result.covariance[rows]))
    assert result.solution.iterations <= 5
    assert np.nanmax(np.abs(result.xyz[rows] - site.xyz) - 4.5 * sd) < 1e-6
    assert result.sigma0 == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    "sightings",
    [
        pytest.param("station,target,direction_deg\nA,B,90\nA,P,45\nB,A,270\nB,P,0", id="intersection"),
        pytest.param("station,target,direction_deg\nP,A,225\nP,B,180\nP,D,0", id="resection"),
        pytest.param("station,target,distance\nP,A,141.42136\nP,B,100\nP,C,100", id="three distances"),
        pytest.param("station,target,azimuth_deg,distance\nB,P,0,100", id="azimuth"),
        pytest.param(
            "station,backsight,target,angle_deg,distance\nB,A,T,135,70.71068\nT,B,P,90,70.71068", id="traverse"
        ),
    ],
)
def test_classical_figures(sightings):
    assert place({"p": POINTS + "D,250,100\n", "s": sightings})[:2] == pytest.approx([100, 100], abs=1e-4)


def test_a_levelling_loop_shares_its_misclosure_by_length():
    lines = "from,to,height_difference,length\nA,P,1.000,100\nP,Q,1.000,200\nQ,A,-1.996,100"
    assert place({"p": "point,z\nA,10", "l": lines})[2] == pytest.approx(10.999, abs=1e-9)


def test_a_point_with_two_possible_places_is_not_guessed():
    with pytest.raises(InputError, match=r"point P.*two possible places"):
        place({"p": POINTS, "s": "station,target,distance\nA,P,80\nB,P,80"})


@pytest.mark.parametrize("settings", [SETTINGS, TRANS])
def test_a_loose_module_is_named_and_left_out(settings):
    simulation = Simulation(Site.grid(4, 4))
    extra = b"2024-03-04,S99,P6,10,20\n2024-03-04,S99,X1,110,25\n"
    result = adjust(cycle({"p": simulation.points_csv(), "s": simulation.sightings_csv(0) + extra}), settings)
    assert any("S99" in warning and "X1" in warning for warning in result.warnings)
    assert result.sigma0 == pytest.approx(adjust(first_cycle(simulation), settings).sigma0)


@pytest.mark.parametrize("listed", [True, False])
def test_a_second_part_is_named(listed):
    simulation = Simulation(Site.grid(4, 4))
    island = "date,station,target,direction_gon,distance\n" + "".join(
        f"2024-03-04,{row}\n" for row in ("T1,X1,0,30", "T1,X2,100,40", "T2,X1,100,40", "T2,X2,0,30")
    )
    files = {"s": simulation.sightings_csv(0), "i": island} | ({"p": simulation.points_csv()} if listed else {})
    assert any(
        all(name in warning for name in ("T1", "T2", "X1", "X2")) for warning in adjust(cycle(files), SETTINGS).warnings
    )


def test_listed_points_that_nothing_sights_are_refused():
    with pytest.raises(InputError, match="None of the listed points"):
        adjust(cycle({"p": POINTS, "s": Simulation(Site.grid(3, 3)).sightings_csv(0)}), SETTINGS)


def test_distances_that_cannot_meet_never_pass_silently():
    try:
        said = " ".join(
            adjust(cycle({"p": POINTS, "s": "station,target,distance\nA,P,10\nB,P,10\nC,P,10"}), SETTINGS).warnings
        )
    except InputError as error:
        said = str(error)
    assert "P" in said
    assert any(words in said for words in ("converge", "global test fails", "do not determine"))


def test_trans_says_which_sighting_lacks_its_distance():
    with pytest.raises(InputError, match=r"line 2.*distance|distance.*line 2"):
        adjust(cycle({"p": POINTS, "s": "station,target,direction_deg\nA,B,90\nA,P,45\nB,A,270\nB,P,0"}), TRANS)


@pytest.mark.parametrize("by_intersection", [False, True])
def test_stations_with_hundreds_of_targets(by_intersection):
    detail = detail_survey(300, by_intersection=by_intersection)
    result = adjust(cycle({name: data.decode() for name, data in detail.files.items()}), SETTINGS)
    truth = np.array([detail.ground.places[name][:2] for name in result.names])
    sd = np.sqrt(np.einsum("nii->ni", result.covariance))[:, :2]
    assert len(truth) == 302
    assert (np.abs(approximate_coordinates(result.network)[:, :2] - truth) < 5 * sd + 1e-4).all()
    assert (np.abs(result.xyz[:, :2] - truth) < 5 * sd + 1e-4).all()
