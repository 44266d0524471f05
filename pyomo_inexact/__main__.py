"""`python -m pyomo_inexact` is the command `pyomo-inexact`."""

from pyomo_inexact.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
