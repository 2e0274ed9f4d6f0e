import json
from pathlib import Path

import numpy as np
import pytest

import sdot

SITES = "name;x;y;capacity;2030;least\nA;0,2;0,3;1.200;900;0\nB;0,7;0,4;inf;900;0\nC;0,5;0,9;500,5;900;400\n"


@pytest.fixture
def sites(sdot_run):
    Path("s.csv").write_text(SITES)
    return "s.csv"


def test_flags_name_columns_or_numbers(sdot_run, sites):
    found = sdot_run(
        "solve", sites, "--at-most", "capacity", "--at-least", "300", "--demand", "5e3", "--json"
    ).json
    assert found["amounts"] == pytest.approx([1200, 3299.5, 500.5])
    assert (found["full"], found["room"], found["unserved"]) == ([True, False, True], [0, None, 0], 0)
    found = sdot_run(
        "solve", sites, "--at-most", "2030", "--demand", "3000", "--unserved-cost", "inf", "--json"
    ).json
    assert (found["unserved"], found["unserved_area"]) == pytest.approx((0.1, 0.1), abs=1e-7)


def test_the_summary_speaks_of_service(sdot_run, sites):
    flags = ["--at-most", "capacity", "--at-least", "least", "--demand", "5000", "--unserved-cost", "0.3"]
    out = " ".join(sdot_run("solve", sites, *flags).out.split())
    for words in (
        "ceilings from 'capacity'",
        "demand 5,000, against floors 400",
        "2 full, 1 with room",
        "% of the demand",
        "served room state price",
    ):
        assert words in out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--at-most", "2030", "--demand", "3000"], "ceilings add up to 2,700, and the demand is 3,000"),
        (["--at-most", "capasity"], "no column 'capasity'"),
        (["--at-most", "name"], "line 2: 'name' is 'A', which is not a number"),
        (["--at-least", "capacity"], "line 3: 'capacity' is 'inf'"),
        (["--at-most", "5", "--mass", "2030"], "does not go with masses"),
        (["--at-most", "400", "--at-least", "2030"], "line 2: at_least: row 0 is 900"),
        (["--unserved-cost", "5km"], "unserved_cost: expected a number"),
    ],
)
def test_bad_bounds_name_their_cause(sdot_run, sites, flags, message):
    result = sdot_run("solve", sites, *flags)
    assert result.code == 2 and message in " ".join(result.err.split())


def test_a_blank_is_not_taken_for_no_ceiling(sdot_run):
    Path("s.csv").write_text("x,y,beds\n0.2,0.3,5\n0.7,0.4,\n")
    with pytest.raises(sdot.InputError, match=r"line 3.*Write inf for no ceiling"):
        sdot.read_problem("s.csv", at_most="beds")


def test_a_column_of_sizes_is_not_dropped_in_silence(sites):
    with pytest.warns(UserWarning, match="'capacity' is not used"):
        assert np.isinf(sdot.read_problem(sites, unserved_cost=0.3).at_most).all()


def test_problem_files_have_the_same_keys(sites):
    Path("a.toml").write_text(
        'targets = "s.csv"\nat_most = "capacity"\nat_least = 5\ndemand = 5000\nunserved_cost = inf\n'
    )
    document = {
        "targets": [[0.2, 0.3], [0.7, 0.4], [0.5, 0.9]],
        "at_most": [1200, "inf", 500.5],
        "at_least": 5,
    }
    Path("a.json").write_text(json.dumps(document | {"demand": 5000, "unserved_cost": "inf"}))
    for problem in map(sdot.read_problem, ("a.toml", "a.json")):
        assert (problem.at_most.tolist(), problem.at_least.tolist()) == ([1200, np.inf, 500.5], [5, 5, 5])
        assert (problem.demand, problem.unserved_cost) == (5000, np.inf)
    assert sdot.read_problem("a.toml", mass="2030").at_most is None
    Path("b.toml").write_text('targets = "s.csv"\nmasses = "2030"\n')
    assert sdot.read_problem("b.toml", at_most="least", unserved_cost=1).at_most.tolist() == [0, 0, 400]


def test_points_with_properties(sdot_run):
    features = [
        {
            "type": "Feature",
            "properties": {"beds": beds},
            "geometry": {"type": "Point", "coordinates": [x, 0.5]},
        }
        for x, beds in ((0.2, 0.25), (0.8, "unlimited"))
    ]
    Path("s.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    assert sdot.read_problem("s.geojson", at_most="beds", crs="none").at_most.tolist() == [0.25, np.inf]


def test_placing_judges_the_ceilings_by_the_new_count(sdot_run):
    found = sdot_run("place", "--count", 4, "--at-most", 30, "--demand", 100, "--json").json
    assert found["amounts"] == pytest.approx([25] * 4, rel=1e-3)
    result = sdot_run("place", "--count", 3, "--at-most", 30, "--demand", 100)
    assert result.code == 2 and "add up to 90" in result.err
