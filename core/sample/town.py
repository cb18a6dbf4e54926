"""What happens in the town: prices, events, populations and trips, all simulated."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ..base.arrays import Array
from ..base.progress import SILENT, Progress
from ..covariance.families import Exponential
from ..covariance.kernel import Covariance, Mixture, Scaled
from ..covariance.links import RESISTANCE, Links
from ..covariance.network import NetworkKernel, locate
from ..covariance.stationary import Stationary
from ..network.cells import voronoi_cells
from ..network.index import attach
from ..network.joining import join_lines
from ..network.paths import Rates, path_costs
from ..network.prepared import PreparedNetwork, Tolerances
from .layout import TOWN, Layer, places_near, railways, streets
from .on_networks import gauges, river, traffic_counts

PRICE_COVARIANCE = {
    "sill": 0.09,
    "nugget": 0.002,
    "range": 1500.0,
    "network_share": 0.85,
    "r_link": 3500.0,
    "r_node1": 9000.0,
    "r_node2": 8000.0,
}
SITES = 500
AREAS = 120
HOMES = 40_000
PEOPLE_IN_A_HOME = 12
EVENTS = 1500
EVENTS_START = np.datetime64("2024-01-01")
EVENTS_DAYS = 731
TRIPS = 800
TRIPS_START = np.datetime64("2025-10-01T00:00:00")
TRIPS_DAYS = 28
YEARS = np.arange(2011, 2026)
OUTBREAK_CENTRE = (-5600.0, 200.0)
OUTBREAK_RADIUS = 1200.0
OUTBREAK_EVENTS = 70
OUTBREAK_START = np.datetime64("2025-06-01")
OUTBREAK_DAYS = 61


def simulate_town(seed: int, progress: Progress = SILENT) -> dict[str, Layer]:
    """All the town's layers by name. The same seed gives the same town."""
    rng = np.random.default_rng(seed)
    lines, stations = railways()
    roads = streets(rng)
    hub = np.zeros((1, 2))
    network = PreparedNetwork.of(lines.shapes, stations.shapes, hub, Tolerances())
    progress.update(0.2)
    prices = _prices(rng, network)
    progress.update(0.5)
    homes = places_near(rng, network.station_xy, HOMES)
    events = _events(rng, homes)
    areas, flows = _areas(rng, homes, events.shapes)
    progress.update(0.7)
    # With a generator of their own, these take no numbers away from the other layers.
    on_networks = np.random.default_rng([seed, 1])
    streams = river(on_networks)
    return {
        "prices": prices,
        "stations": stations,
        "hubs": Layer("points", hub, {"station": ["Central"]}),
        "railways": lines,
        "price_panel": _panel(rng, prices),
        "events": events,
        "streets": roads,
        "trips": _trips(rng, roads, homes),
        "flows": flows,
        "counts": traffic_counts(on_networks, roads),
        "gauges": gauges(on_networks, streams),
        "river": streams,
        "areas": areas,
    }


def _draw(rng: np.random.Generator, covariance: Array, count: int = 1) -> Array:
    """Draws of a Gaussian field with this covariance, (sites, count)."""
    return np.linalg.cholesky(covariance) @ rng.standard_normal((len(covariance), count))


def _prices(rng: np.random.Generator, network: PreparedNetwork) -> Layer:
    """Log prices fall with the metres to the station and the hub, and vary along the railways."""
    sites = locate(network.graph, places_near(rng, network.station_xy, SITES))
    along_network = NetworkKernel(Links(network.graph, RESISTANCE))
    straight = Stationary(Exponential())
    covariance = Covariance(Scaled("sill", Mixture((along_network, straight), "network_share")))
    to_hub = np.asarray(network.hub_distance)[sites["cell"]]
    road_width = rng.choice([4.0, 5.0, 6.0, 8.0, 12.0], SITES, p=[0.3, 0.25, 0.25, 0.15, 0.05])
    is_commercial = rng.random(SITES) < 0.4 * np.exp(-sites["radius"] / 400)
    logs = 13.3 - 0.25e-3 * sites["radius"] - 0.07e-3 * to_hub + 0.01 * road_width
    field = _draw(rng, covariance.matrix(sites, PRICE_COVARIANCE))[:, 0]
    logs += 0.12 * is_commercial + field
    columns = {
        "site_id": np.arange(SITES) + 1,
        "price": np.exp(logs).round(-2).astype(int),
        "road_width": road_width,
        "zoning": np.where(is_commercial, "commercial", "residential"),
    }
    return Layer("points", sites["xy"], columns)


def _panel(rng: np.random.Generator, prices: Layer) -> Layer:
    """Earlier years for a part of the sites. Growth varies smoothly, and sites come and go."""
    count = SITES // 3
    xy = prices.shapes[:count]
    correlation = np.exp(-cdist(xy, xy) / 4000) + 1e-9 * np.eye(count)
    regional = _draw(rng, correlation, len(YEARS))
    growth = 0.012 + 0.025 * np.sin((YEARS - 2015) / 2.5) + 0.004 * regional.cumsum(axis=1)
    change = growth.cumsum(axis=1) + rng.normal(0, 0.003, growth.shape)
    values = prices.columns["price"][:count, None] * np.exp(change - change[:, -1:])
    first = rng.integers(YEARS[0] - 20, YEARS[-1] - 5, (count, 1))
    last = first + rng.integers(21, 80, (count, 1))
    site, year = np.nonzero((first <= YEARS) & (last >= YEARS))
    columns = {
        "site_id": site + 1,
        "year": YEARS[year],
        "price": values[site, year].round(-2).astype(int),
    }
    return Layer("points", xy[site], columns)


def _events(rng: np.random.Generator, homes: Array) -> Layer:
    """Events follow the population for two years, apart from one outbreak."""
    exposed = homes[np.hypot(*(homes - OUTBREAK_CENTRE).T) < OUTBREAK_RADIUS]
    xy = np.vstack([rng.choice(homes, EVENTS), rng.choice(exposed, OUTBREAK_EVENTS)])
    usual = EVENTS_START + rng.integers(EVENTS_DAYS, size=EVENTS).astype("timedelta64[D]")
    outbreak = OUTBREAK_START + rng.integers(OUTBREAK_DAYS, size=OUTBREAK_EVENTS).astype(
        "timedelta64[D]"
    )
    dates = np.concatenate([usual, outbreak])
    order = np.argsort(dates, kind="stable")
    return Layer("points", xy[order], {"date": dates[order]})


def _areas(rng: np.random.Generator, homes: Array, events: Array) -> tuple[Layer, Layer]:
    """Districts with people, cases and trip totals; and a survey of a tenth of their flows."""
    centres = np.unique(homes[:AREAS], axis=0)
    tree = cKDTree(centres)
    count = len(centres)
    _, area_of_home = tree.query(homes)
    _, area_of_event = tree.query(events)
    population = PEOPLE_IN_A_HOME * np.bincount(area_of_home, minlength=count)
    # A gravity model with noise: jobs thin out from the centre, and pull less from afar.
    jobs = population * np.exp(rng.normal(0, 0.4, count) - np.hypot(*centres.T) / 4000)
    pull = jobs * np.exp(rng.normal(0, 0.3, (count, count)) - cdist(centres, centres) / 3500)
    np.fill_diagonal(pull, 0)
    trips = rng.poisson(0.45 * population[:, None] * pull / pull.sum(axis=1, keepdims=True))
    columns = {
        "area_id": np.arange(count) + 1,
        "population": population,
        "cases": np.bincount(area_of_event, minlength=count),
        "trips_out": trips.sum(axis=1),
        "trips_in": trips.sum(axis=0),
    }
    origin, destination = np.nonzero((rng.random(trips.shape) < 0.1) & (pull > 0))
    seen = {
        "origin": origin + 1,
        "destination": destination + 1,
        "flow": trips[origin, destination],
    }
    flows = Layer("lines", np.stack([centres[origin], centres[destination]], axis=1), seen)
    return Layer("polygons", voronoi_cells(centres, TOWN), columns), flows


def _trips(rng: np.random.Generator, roads: Layer, homes: Array) -> Layer:
    """Drives by the fastest route, slower in the rush hours."""
    ends = rng.choice(homes, 2 * TRIPS, replace=False)
    network, nodes, _ = attach(join_lines(roads.shapes, tolerance=0.0), ends, reach=np.inf)
    pace = 0.06 / np.array(roads.columns["speed_kmh"])  # Minutes a metre.
    pace_back = np.where(roads.columns["oneway"], np.inf, pace)
    rates = Rates(forward=pace, backward=pace_back, transfer=0.0)
    minutes = path_costs(rates.matrix(network), nodes[:TRIPS], nodes[TRIPS:]).diagonal()
    hours = rng.uniform(5, 23, TRIPS)
    rush = 1 + 0.5 * np.exp(-((hours - 8) ** 2) / 2) + 0.35 * np.exp(-((hours - 18) ** 2) / 3)
    minutes = (1 + minutes * rush) * np.exp(rng.normal(0, 0.06, TRIPS))
    days = rng.integers(TRIPS_DAYS, size=TRIPS)
    seconds = (86_400 * days + 3600 * hours).astype(np.int64).astype("timedelta64[s]")
    kept = np.isfinite(minutes)
    columns = {
        "minutes": minutes[kept].round(1),
        "departure": (TRIPS_START + seconds)[kept],
    }
    return Layer("lines", np.stack([ends[:TRIPS], ends[TRIPS:]], axis=1)[kept], columns)
