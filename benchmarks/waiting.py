"""What a student waits for, each in a new Python process. benchmarks/slider.py times the sliders.

python benchmarks/waiting.py
"""

import subprocess
import sys
from functools import partial

from workloads import best_time

FLU = "import io, sirlab; flu = sirlab.sir(1.66, 0.44, N=763); "
PLOT = ".plot().figure.savefig(io.BytesIO())"
WAITS = {
    "`import sirlab`": "import sirlab",
    "and define an epidemic": FLU,
    "and plot the ODE": f"{FLU}sirlab.ODEModel(flu).run(14){PLOT}",
    "or plot 100 runs: Gillespie": f"{FLU}sirlab.GillespieModel(flu).run_many(100, 14){PLOT}",
    "binomial chain": f"{FLU}sirlab.BinomialChainModel(flu).run_many(100, 14){PLOT}",
    "SDE": f"{FLU}sirlab.SDEModel(flu).run_many(100, 14){PLOT}",
    "graph": f"{FLU}import networkx; graph = networkx.gnm_random_graph(763, 7630); "
    f"sirlab.GraphModel(flu, graph).run_many(100, 14){PLOT}",
}


if __name__ == "__main__":
    print("| From a new process | Seconds, best of 3 |\n|---|---|")
    for name, program in WAITS.items():
        seconds, _ = best_time(partial(subprocess.run, [sys.executable, "-c", program], check=True), 3)
        print(f"| {name} | {seconds:.2f} |", flush=True)
