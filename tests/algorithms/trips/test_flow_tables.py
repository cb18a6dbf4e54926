"""Observed flows as users bring them. A table that is read rightly gives the tidy table's β."""

import csv
import re

import numpy as np
import pandas
import pytest
from scipy.spatial.distance import cdist

from netkrig import api
from support import jobs
from support.layers import open_layer, point_layer, table_layer
from support.running import refusal, run_algorithm
from support.trip_cases import Leeds

COUNT = 14
RNG = np.random.default_rng(4)
XY = RNG.uniform(0, 20_000, (COUNT, 2))
IDS = np.arange(COUNT) + 1
COSTS = cdist(XY, XY) + np.diag([np.inf] * COUNT)
FLOWS = RNG.poisson(np.outer(*RNG.lognormal(0.5, 0.6, (2, COUNT))) * (COSTS / 8000) ** -2)
IS_PAIR = ~np.eye(COUNT, dtype=bool)
IS_SAMPLED = IS_PAIR & (RNG.random(FLOWS.shape) < 0.4)
FIELDS = {"ID_FIELD": "id", "PRODUCTION_FIELD": "p", "ATTRACTION_FIELD": "a"}


def job(observed, ids=IDS, flows=FLOWS, **more):
    zones = point_layer(XY, id=ids, p=flows.sum(axis=1), a=flows.sum(axis=0))
    plain = {"KRIGE_RESIDUALS": False, "DETERRENCE": 1}
    return {"INPUT": zones, **FIELDS, **plain, "OBSERVED": observed, **more}


def fitted(observed, **more):
    return run_algorithm("odflows", **job(observed, **more))


def listed(is_listed):
    origins, destinations = np.nonzero(is_listed)
    return IDS[origins], IDS[destinations], FLOWS[is_listed]


def table(names, *columns):
    return table_layer(**dict(zip(names.split(","), columns)))


def assert_beta_of(is_listed, results):
    """That of these pairs in a plain list, with every field chosen."""
    fields = {"OBSERVED_ORIGIN": "a", "OBSERVED_DESTINATION": "b", "OBSERVED_FLOW": "c"}
    tidy = fitted(table("a,b,c", *listed(is_listed)), **fields)
    assert results["BETA"] == pytest.approx(tidy["BETA"], rel=1e-6)


@pytest.mark.parametrize(
    ("header", "roles"),
    [
        ("from,to,year,n", "odyf"),
        ("n,year,to,from", "fydo"),
        ("year0,dest_reg,orig_reg,persons", "ydof"),
        ("OBJECTID,toZone,fromZone,distance_km,trips_per_day", "rdokf"),
        ("w_geocode,h_geocode,S000,SA01,createdate", "dofky"),
        ("row,geo_code1,geo_code2,bicycle,all", "rodkf"),
        ("survey,a,b,c", "yodf"),
        ("D,O,Ton", "dof"),
        ("trip_origin,trip_destination,dest_jobs,count", "odkf"),
        ("district to move out,district to move in,PERIOD,Migrants", "odyf"),
        ("年度,着ゾーン,発ゾーン,距離,トリップ数", "ydokf"),
        ("従業地コード,常住地コード,調査年,通勤者数", "doyf"),
        ("転出先,転入元,年間移動者数", "dof"),
    ],
)
def test_columns_are_found_by_name_and_content(run, header, roles):
    origins, destinations, flows = listed(IS_SAMPLED)
    rows = np.arange(len(flows))
    columns = {"o": origins, "d": destinations, "f": flows, "y": 0 * rows + 2020, "r": rows + 1}
    results = fitted(table(header, *(columns.get(role, rows % 5) for role in roles)))
    assert_beta_of(IS_SAMPLED, results)
    name = dict(zip(roles, header.split(",")))
    assert f'from "{name["o"]}" to "{name["d"]}", and are in "{name["f"]}"' in results.log.text


def test_the_totals_settle_which_of_several_columns_holds_the_flows(run):
    origins, destinations, flows = listed(IS_PAIR)
    assert_beta_of(IS_PAIR, fitted(table("o,d,total,bus", origins, destinations, flows + 9, flows)))


def test_a_doubtful_column_is_warned_of_or_refused(run):
    origins, destinations, flows = listed(IS_SAMPLED)
    results = fitted(table("o,d,car,bus", origins, destinations, flows, flows // 2))
    assert_beta_of(IS_SAMPLED, results)
    assert "could be in car, bus" in "".join(results.log.warnings)
    years = [2020] * len(flows)
    two = table("o,d,year,car,bus", origins, destinations, years, flows, flows // 2)
    assert "could be in car, bus" in refusal("odflows", **job(two))
    none = table("o,d,year", origins, destinations, years)
    assert "No field looks like a number of trips" in refusal("odflows", **job(none))
    others = table("o,d,n", origins + 100, destinations + 100, flows + 100)
    assert "No two fields hold ids of the zones" in refusal("odflows", **job(others))


def test_ends_that_meet_the_totals_only_when_swapped_draw_a_warning(run):
    assert "only the other way round" in fitted(table("to,from,n", *listed(IS_PAIR))).log.text


def test_rows_that_are_single_trips_are_counted(run):
    origins, destinations, flows = listed(IS_PAIR)
    ends = np.repeat(origins, flows), np.repeat(destinations, flows)
    trips = table("gender,start_station_id,end_station_id", ends[0] % 2 + 1, *ends)
    assert_beta_of(IS_PAIR, fitted(trips))


def test_of_several_years_the_one_that_meets_the_totals_is_used(run):
    def years(is_listed, *factors):
        origins, destinations, flows = listed(is_listed)
        return table(
            "from,to,year,n",
            *(np.tile(ends, len(factors)) for ends in (origins, destinations)),
            np.repeat(2019 + np.arange(len(factors)), len(flows)),
            np.concatenate([flows * factor + factor - 1 for factor in factors]),
        )

    results = fitted(years(IS_PAIR, 2, 1, 3))
    assert_beta_of(IS_PAIR, results)
    assert "Only the rows of 2020" in results.log.text
    assert "filter the layer to one" in refusal("odflows", **job(years(IS_SAMPLED, 2, 3)))


def test_missing_pairs_are_zero_only_where_the_flows_add_up(run):
    assert (FLOWS[IS_PAIR] == 0).sum() > 20
    whole = fitted(table("o,d,n", *listed(FLOWS > 0)))
    assert_beta_of(IS_PAIR, whole)
    assert f"{(FLOWS[IS_PAIR] == 0).sum()} missing pairs count as zero" in whole.log.text
    is_surveyed = IS_PAIR & (IDS <= 6)[:, None]
    assert_beta_of(is_surveyed, fitted(table("o,d,n", *listed(is_surveyed & (FLOWS > 0)))))
    all_but_one = IS_PAIR.copy()
    all_but_one[tuple(np.argwhere(FLOWS == 3)[0])] = False
    for is_listed in (IS_SAMPLED, IS_SAMPLED & (FLOWS > 0), FLOWS > 1, all_but_one):
        log = fitted(table("o,d,n", *listed(is_listed))).log.text
        assert f"The {(IS_PAIR & ~is_listed).sum()} pairs without a flow count as unknown" in log


def test_simulated_flows_without_their_zeros_give_the_true_beta(run):
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, 20_000, (60, 2))
    flows = rng.poisson(0.5 * ((cdist(xy, xy) + np.diag([np.inf] * 60)) / 8000) ** -2)
    zones = point_layer(xy, id=range(60), p=flows.sum(axis=1), a=flows.sum(axis=0))
    observed = table("from,to,n", *np.nonzero(flows), flows[flows > 0])
    results = run("odflows", INPUT=zones, **FIELDS, OBSERVED=observed)
    assert results["BETA"] == pytest.approx(2, abs=0.05)


def test_totals_may_include_trips_within_zones_and_to_the_outside(run):
    flows = FLOWS + 20 * np.eye(COUNT, dtype=int)
    origins, destinations = np.nonzero(flows)
    observed = table("o,d,n", IDS[origins], IDS[destinations], flows[flows > 0])
    log = fitted(observed, flows=flows).log.text
    assert "count as zero" in log
    assert "INTRAZONAL" in log
    away = table("o,d,n", *map(np.append, listed(FLOWS > 0), [IDS, 0 * IDS + 99, 0 * IDS + 20]))
    assert "count as zero" in fitted(away, flows=flows).log.text


def test_leeds_without_its_zero_rows(run, shared_data):
    leeds = Leeds(shared_data)
    fields = {"PRODUCTION_FIELD": "productions", "ATTRACTION_FIELD": "attractions"}
    observed = leeds.observed(leeds.trips > 0)
    results = run("odflows", INPUT=leeds.zones, ID_FIELD="zone_id", **fields, OBSERVED=observed)
    whole = leeds.observed(slice(None))
    expected = run("odflows", INPUT=leeds.zones, ID_FIELD="zone_id", **fields, OBSERVED=whole)
    assert results["BETA"] == pytest.approx(expected["BETA"], rel=1e-6)
    assert results["FITTED_MEAN_COST"] == pytest.approx(expected["FITTED_MEAN_COST"], rel=1e-6)


def sheet(cells, corner="origin", names=IDS):
    return [[corner, *names], *([name, *row] for name, row in zip(IDS, cells))]


def with_totals(rows):
    body = [[*row, sum(row[1:])] for row in rows[1:]]
    return [[*rows[0], "合計"], *body, ["合計", *np.sum(body, axis=0)[1:]]]


BLANK_ZEROS = np.where(FLOWS > 0, FLOWS.astype(str), "")
BLANK_UNKNOWN = np.where(IS_SAMPLED, FLOWS.astype(str), "")
MATRICES = {
    "plain": (sheet(FLOWS), IS_PAIR),
    "empty corner": (sheet(FLOWS, ""), IS_PAIR),
    "totals": (with_totals(sheet(FLOWS, "発＼着")), IS_PAIR),
    "other order": (sheet(FLOWS[:, ::-1], names=IDS[::-1]), IS_PAIR),
    "blank zeros": (sheet(BLANK_ZEROS), IS_PAIR),
    "dashes": (sheet(np.where(FLOWS > 0, FLOWS.astype(str), "-")), IS_PAIR),
    "blank unknown": (sheet(BLANK_UNKNOWN), IS_SAMPLED),
    "from R": (sheet(FLOWS, "", [f"X{name:02}" for name in IDS]), IS_PAIR),
    "turned": (sheet(FLOWS.T, "zone"), IS_PAIR),
    "turned sample": (sheet(BLANK_UNKNOWN.T, "to\\from"), IS_SAMPLED),
    "numbered rows": (
        [[n or "", *row] for n, row in enumerate(sheet(FLOWS)[:1] + sheet(FLOWS)[:0:-1])],
        IS_PAIR,
    ),
    "some rows": (sheet(FLOWS)[:7], IS_PAIR & (IDS <= 6)[:, None]),
}


@pytest.mark.filterwarnings("ignore:.*name no zone")
@pytest.mark.parametrize("name", MATRICES)
def test_a_matrix_is_read_from_a_path_a_layer_and_a_frame(run, tmp_path, name):
    rows, is_known = MATRICES[name]
    path = tmp_path / "matrix.csv"
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows)
    results = fitted(path)
    assert_beta_of(is_known, results)
    assert "read as a matrix" in results.log.text
    assert_beta_of(is_known, fitted(open_layer(path)))
    assert_beta_of(is_known, {"BETA": in_python(pandas.read_csv(path)).beta})


def in_python(observed, **more):
    totals = {"p": FLOWS.sum(axis=1), "a": FLOWS.sum(axis=0)}
    zones = pandas.DataFrame({"id": IDS, "x": XY[:, 0], "y": XY[:, 1], **totals})
    plain = {"krige_residuals": False, "deterrence": "power", "xy_crs": 6677, "output": False}
    return api.tools.odflows(zones, "id", "p", "a", observed=observed, **plain, **more)


def test_a_list_with_a_column_for_each_hour_is_no_matrix(run):
    origins, destinations, flows = listed(IS_SAMPLED)
    hours = {str(hour): flows // 3 for hour in range(1, 25)}
    wide = table_layer(id=range(len(flows)), o=origins, d=destinations, total=flows, **hours)
    assert_beta_of(IS_SAMPLED, fitted(wide))


def test_a_matrix_whose_header_was_taken_for_data(run):
    names = ",".join(f"Field{number + 1}" for number in range(COUNT + 1))
    assert_beta_of(IS_PAIR, fitted(table(names, *zip(*sheet(FLOWS, None)))))


def test_our_own_matrix_gives_its_beta_back(run, tmp_path):
    ids = ["=1+1", "007", *"abcdefghijkl"]
    first = fitted(None, ids=ids, MEAN_COST=6000, OUTPUT_MATRIX=tmp_path / "m.csv")
    assert fitted(tmp_path / "m.csv", ids=ids)["BETA"] == pytest.approx(first["BETA"], rel=1e-6)
    made = in_python(None, mean_cost=6000, output_matrix=True)
    for matrix in (made.output_matrix.iloc[::-1], made.output_matrix.reset_index(drop=True)):
        assert in_python(matrix).beta == pytest.approx(made.beta, rel=1e-6)


def test_a_crosstab_with_its_margins_in_python(run):
    origins, destinations, flows = listed(IS_PAIR)
    matrix = pandas.crosstab(origins, destinations, flows, aggfunc="sum", margins=True)
    with pytest.warns(UserWarning, match="left out: All"):
        assert_beta_of(IS_PAIR, {"BETA": in_python(matrix).beta})


def test_a_list_in_python(run):
    origins, destinations, flows = listed(FLOWS > 0)
    frame = pandas.DataFrame({"year": 2020, "n": flows, "to": destinations, "from": origins})
    assert_beta_of(IS_PAIR, {"BETA": in_python(frame).beta})


@pytest.mark.parametrize("is_kriged", [True, False])
def test_the_first_verdict_is_of_the_flows_that_were_made(run, town, tmp_path, is_kriged):
    parameters = jobs.job("odflows", town, tmp_path)[0]
    found = run("odflows", **parameters, KRIGE_RESIDUALS=is_kriged, REPORT=tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    title = "Kriged gravity" if is_kriged else "Gravity"
    share = float(re.search(rf"<td>{title}</td><td[^>]*>([0-9.]+)", page)[1])
    verdict = re.search(r'class="verdict.*?</p>', page)[0]
    assert title in verdict.partition("</strong>")[0]
    assert float(re.search(r"It placed ([0-9.]+)%", verdict)[1]) == pytest.approx(
        100 * share, abs=0.11
    )
    assert "unit of the totals" not in found.log.text


def test_totals_in_another_unit_are_told(run, town, tmp_path):
    people = {"PRODUCTION_FIELD": "population", "ATTRACTION_FIELD": "population"}
    found = run(
        "odflows", **{**jobs.job("odflows", town, tmp_path)[0], **people}, KRIGE_RESIDUALS=False
    )
    assert "The results are in the unit of the totals" in found.log.text
