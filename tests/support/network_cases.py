"""The real cases on roads and rivers. Each takes a function that gives a folder of data."""

from support.layers import open_layer

NODE_IDS = {"FROM_NODE_FIELD": "from_node", "TO_NODE_FIELD": "to_node"}


def _layers(data, name, where=None):
    path = data(name) / f"{name}.gpkg"
    return {"INPUT": open_layer(path, "sites", where), "NETWORK": open_layer(path, "edges")}


def san_jose(data):
    return {**_layers(data, "san_jose_speeds"), "FIELD": "speed_mph"}


def brno(data):
    return {**_layers(data, "brno_traffic"), "FIELD": "aadt", "TRANSFORM": 1}


def paris(data):
    layers = _layers(data, "paris_traffic", "first_of_counter = 1")
    return {**layers, "FIELD": "aadt", "TRANSFORM": 1, **NODE_IDS}


def middle_fork(data):
    layers = _layers(data, "middle_fork_temperature")
    return {**layers, "FIELD": "Summer_mn", "COVARIATES": ["ELEV_DEM", "AREAWTMAP"]}


def snake(data):
    layers = _layers(data, "snake_invertebrates")
    return {**layers, "FIELD": "Rich", "COVARIATES": ["ELEV_DEM"], "LENGTH_FIELD": "length_m"}
