"""The pictures of a report, each as a Matplotlib figure."""

from pyomo_inexact.report.body_plot import plot_field, plot_mesh
from pyomo_inexact.report.convergence_plot import plot_convergence
from pyomo_inexact.report.section_plot import plot_section

__all__ = ["plot_convergence", "plot_field", "plot_mesh", "plot_section"]
