"""Searches on a square, beside the first release. A search's length varies with its seed."""

import json

from benchmarks.commands import CONTDEFL, first_release, run

SEEDS = {"breuer": range(5), "henon": range(1)}


def measure() -> dict:
    figures = {}
    with first_release() as released:
        for name, seeds in SEEDS.items():
            sides = {side: {"seconds": 0.0, "solutions": []} for side in ("now", "first_release")}
            for seed in seeds:
                for side, environment in zip(sides.values(), ({}, released), strict=True):
                    done = run(
                        CONTDEFL, "solve", name, "--seed", str(seed), "--json", environment=environment
                    )
                    side["seconds"] += done.seconds / len(seeds)
                    side["solutions"].append(len(json.loads(done.output)["solutions"]))
            figures[name] = sides | {
                "times_faster": sides["first_release"]["seconds"] / sides["now"]["seconds"]
            }
    return figures
