"""Re-solving a parameterized Pyomo model. Nothing here knows of games."""
