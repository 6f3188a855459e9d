"""Learning from the road's other days: grids → sites → the archive → gaps and forecasts."""
