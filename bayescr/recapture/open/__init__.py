"""Open populations: Jolly-Seber, and the robust design of Yauck, Rivest and Rothman (2019)."""
