"""Lines as a graph: joining, stations, paths and cells."""
