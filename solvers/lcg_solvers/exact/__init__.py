"""The exact models are clauses that an open SAT solver, or Gurobi, decides."""
