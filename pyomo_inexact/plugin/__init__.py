"""Pyomo's side: models as problems, grey boxes, the solver and the bridge to IPOPT."""
