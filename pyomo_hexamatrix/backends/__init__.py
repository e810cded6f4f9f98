"""Re-solving a parameterized Pyomo model. Nothing here knows of games.

A method states its subproblem once, as a Pyomo model whose costs and right-hand sides are mutable
Params. A *backend* turns that model into a *program*, which is then solved for many Param values::

    program = choose_backend(name, options).prepare(model, "LP")
    outcome = program.solve({"cost": cost}, seconds)

`base` defines these terms, and `catalog` finds the backend that a user names. There are two routes:

- `compiled` turns the model into arrays, for a `library` that is called directly: `highs` (with
  `sifting` for large dense LPs), `gurobi`, `cplex`, `ipopt`, or `daqp`. `default` joins two.
  `compiled_nlp` turns a smooth model into a graph with its derivatives, for `ipopt`. `scip`
  is the default among the `global_solvers`, for a leader's nonconvex models.
- `pyomo_solver` gives the model itself to a Pyomo solver, with the help of `pyomo_interfaces` and
  `pyomo_persistent`.

`relaxation` and `farkas` ask HiGHS for multipliers, from which `branch_and_bound` and other callers
make exact proofs. Every direct use of HiGHS goes through `highs_solver`. `turns` keeps threads
apart where needed, and notes a Ctrl-C that a solver would lose.

To add a library, write a `LibraryBackend` and its `Program`, as `gurobi` does, and give it a line
in `catalog.CATALOG`. A backend for QPs should take LPs too, because SLSM may ask it for a start.
"""
