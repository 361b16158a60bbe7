"""The paper in matrix form: the flow, the Euler map, spectra, bounds and baselines."""
