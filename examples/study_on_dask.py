"""What more steel buys: the stiffest T-section for each area in study_cases.csv, solved on a Dask cluster.

The cluster here is local. For your own, pass `Client("tcp://SCHEDULER:8786")`.
"""

from pathlib import Path

from distributed import Client, LocalCluster

from pyomo_inexact import study
from pyomo_inexact_models import t_section

CASES = Path(__file__).with_name("study_cases.csv")

if __name__ == "__main__":
    with LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None) as cluster, Client(cluster) as client:
        result = study(t_section.build, CASES, executor=client, options={"levels": 1}, out="t_section-study", tee=True)
    print(f"\n{result}\n\nThe table and the plot of stiffness against mass are in t_section-study/.")
