"""Integer grids, size priors and special functions, on plain arrays."""
