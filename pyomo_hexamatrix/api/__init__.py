"""The plain functions: solving a game, listing its equilibria, and solving many."""
