"""Exact models: clauses that an open SAT solver, or Gurobi, decides."""
