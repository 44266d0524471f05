"""What more steel buys: the stiffest T-section for each of several areas, solved on a Dask cluster.

The cluster here is local. For your own, pass `Client("tcp://SCHEDULER:8786")`. The same study from the command line:

    pyomo-inexact study t_section study_cases.csv --levels 1 --scheduler tcp://SCHEDULER:8786
"""

from distributed import Client, LocalCluster

from pyomo_inexact import study
from pyomo_inexact_models import t_section

CASES = [
    {"case": "light", "max_area": 160},
    {"case": "medium", "max_area": 240},
    {"case": "heavy", "max_area": 360},
    {"case": "cramped", "max_area": 300, "max_size": 36},
]

if __name__ == "__main__":
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster) as client:
        result = study(t_section.build, CASES, executor=client, options={"levels": 1}, out="t_section-study", tee=True)
    print(f"\n{result}\n\nThe table and the plot of stiffness against mass are in t_section-study/.")
