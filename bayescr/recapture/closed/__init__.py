"""A closed population over several occasions. docs/classical.md says which estimator suits what."""
