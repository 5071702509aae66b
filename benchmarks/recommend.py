"""Does ``csbench recommend`` answer in time, and does its first choice then work?

    python benchmarks/recommend.py [--trials 30] [--warm] [FLAGS OF RECOMMEND]

By default it asks about N = 1,000,000 and K = 500 at 30 dB and 12 bits, with nothing compiled yet.
The method is built from the answer's ``design``, ``decoder`` and ``m`` alone, and is tried on a
seed that the recommendation did not use. This takes about a minute and a half on two idle cores.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time

import csbench

PROBLEM = ["--n", "1000000", "--k", "500", "--snr-db", "30", "--bits", "12"]
WANTED = 0.8


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--trials", type=int, default=30)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--warm", action="store_true", help="use the kernels already compiled")
    options, problem = parser.parse_known_args()
    flags = [*(problem or PROBLEM), f"--seconds={options.seconds}", "--json"]
    flags += [f"--jobs={options.jobs}"] if options.jobs else []
    with tempfile.TemporaryDirectory() as folder:
        cache = {} if options.warm else {"CSBENCH_CACHE_DIR": folder}
        start = time.monotonic()
        command = [sys.executable, "-m", "csbench", "recommend", *flags]
        printed = subprocess.check_output(command, cwd=folder, env=os.environ | cache)
        elapsed = time.monotonic() - start
    answer = json.loads(printed)
    print(f"Answered in {elapsed:.1f} s of {options.seconds:g}.")
    for one in answer["ranking"]:
        print(f"  {one['label']}: m = {one['m']:,}, {one['successes']} of {one['trials']}")
    for one in answer["left_out"]:
        print(f"  {one['label']}: {one['reason']}")

    best, grid = answer["ranking"][0], answer["problem"]
    suite = {
        "seed": 1,
        "trials": options.trials,
        "signal": grid.pop("signal"),
        "metrics": [{"name": "success", **answer["success"]}],
        "grid": {**grid, "m": best["m"]},
        "method": [{"design": best["design"], "decoder": best["decoder"]}],
    }
    success = csbench.run(suite, jobs=options.jobs, progress=False)["success"]
    print(f"The first choice succeeded in {success.sum():.0f} of {success.size} fresh trials.")
    sys.exit(elapsed > options.seconds or bool(success.mean() < WANTED))


if __name__ == "__main__":
    main()
