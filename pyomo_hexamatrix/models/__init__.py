"""The declarative Pyomo models, and reading a game back from one."""
