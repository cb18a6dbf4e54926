"""Every recorded run of SaTScan, rflexscan and smerc, through Processing."""

import numpy as np
import pytest

from support.layers import column, open_layer
from support.running import TEMPORARY
from support.scan_peers import RUNS, our_job, recorded

# In these, another window has exactly the same counts.
TIED = {"humberside_bernoulli", "imd_permutation_points"}


def top_cluster(run, algorithm, **parameters):
    results = run(algorithm, **parameters, OUTPUT=TEMPORARY, OUTPUT_MEMBERS=TEMPORARY)
    names = results["OUTPUT"].fields().names()
    top, members = (
        {name: column(results["OUTPUT"], name)[0] for name in names},
        results["OUTPUT_MEMBERS"],
    )
    return {**top, "members": set(column(members, "id")[column(members, "rank") == 1])}


def check(top, expected):
    assert top["llr"] == pytest.approx(expected["llr"], abs=1e-5)
    assert top["observed"] == pytest.approx(expected["observed"])
    for side in ("start", "end"):
        assert str(top[side]).startswith(expected.get(side, "None"))


@pytest.mark.parametrize("name", RUNS)
def test_the_most_likely_cluster_is_the_peers(run, shared_data, name):
    folder, theirs = recorded(shared_data, name)
    algorithm, parameters = our_job(folder, theirs)
    top, expected = top_cluster(run, algorithm, **parameters), theirs["clusters"][0]
    check(top, expected)
    assert name in TIED or top["members"] == set(map(str, expected["members"]))
    both = (top["p_value"] + expected["p"]) / 2
    assert abs(top["p_value"] - expected["p"]) <= 3 * np.sqrt(2 * both * (1 - both) / 1000)


def test_tables_of_cases_and_populations_give_what_the_files_do(run, shared_data):
    folder, theirs = recorded(shared_data, "nm_spacetime")
    top = top_cluster(
        run,
        "scan",
        INPUT=folder / "cases.csv",
        CASES_FIELD="cases",
        TIME_FIELD="year",
        STRATA=["age_group", "sex"],
        AREAS=open_layer(folder / "nm.gpkg", "centroids"),
        AREA_ID="county",
        POPULATION=folder / "population.csv",
        POPULATION_COUNT="population",
        POPULATION_TIME="year",
    )
    check(top, theirs["clusters"][0])
    assert top["p_gumbel"] == pytest.approx(top["p_value"], abs=0.01)


def germany(folder):
    areas = {"AREAS": open_layer(folder / "germany_imd.gpkg", "districts"), "AREA_ID": "district"}
    cases = {"INPUT": folder / "cases.csv", "TIME_FIELD": "date", "TIME_UNIT": 3}
    return {**areas, **cases, "POPULATION_FIELD": "population", "REPLICATES": 19}


def test_a_prospective_flexible_scan_equals_scanstatistics(run, shared_data):
    folder, theirs = recorded(shared_data, "imd_flexible_prospective_k6")
    span = {"START": "2004-01", "END": "2005-06", "PROSPECTIVE": True, "MAX_DURATION": 18}
    top = top_cluster(run, "flexiblescan", **germany(folder), **span, SEARCH=1, MAX_AREAS=6)
    check(top, theirs["clusters"][0])
    assert top["members"] == set(theirs["clusters"][0]["members"])


def test_the_hierarchical_search_reaches_the_cylinder_in_germany(run, shared_data):
    top = top_cluster(run, "flexiblescan", **germany(shared_data("germany_imd")))
    assert top["llr"] >= 60.86
    assert top["p_value"] == 0.05
