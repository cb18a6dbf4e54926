import numpy as np

from support.layers import column, open_layer
from support.running import project_layers


def test_the_seed_decides_the_town(run, town, tmp_path):
    same, other = (
        run("sampledata", SEED=seed, OUTPUT=tmp_path / f"{seed}.gpkg")["OUTPUT"] for seed in (1, 2)
    )
    prices = column(town("prices"), "price")
    np.testing.assert_array_equal(column(open_layer(same, "prices"), "price"), prices)
    assert (column(open_layer(other, "prices"), "price") != prices).mean() > 0.9


def test_the_layers_load_and_say_that_they_are_simulated(run, tmp_path):
    run("sampledata", load=True, OUTPUT=tmp_path / "town.gpkg")
    layers = project_layers()
    assert len(layers) == 13
    assert all("simulated" in name and layer.featureCount() for name, layer in layers.items())


def test_the_railway_is_one_piece_with_a_loop(run, town):
    rail = {"NETWORK": town("railways"), "STATIONS": town("stations")}
    assert run("preparenetwork", **rail)["PIECES"] == 1
    assert np.isfinite(run("checkcovariance", **rail)["MAX_R_LINK"])


def test_the_totals_of_the_districts_agree(town):
    assert column(town("areas"), "cases").sum() == town("events").featureCount()
    assert column(town("areas"), "trips_out").sum() == column(town("areas"), "trips_in").sum()
