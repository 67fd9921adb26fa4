"""Hold each job's request for memory and time against what it used, in the runs made here so far.

Prints the tightest job of each rule, and fails if one used more than it asked for.
"""

import re
import sys
from pathlib import Path

ASKED = re.compile(
    r"^(?:local)?rule (\w+):\n(?:    .*\n)*?    log: (.*)\n(?:    .*\n)*?    resources: (.*)", re.M
)
USED = re.compile(r"^used: (\d+) MB, (\d+) CPU s$", re.M)


def jobs() -> dict[str, tuple[str, int, int, int, int]]:
    """By log file: the rule, megabytes used and asked for, and seconds used and asked for."""
    found = {}
    for run in sorted(Path(".snakemake/log").glob("*.log")):
        for rule, log, listed in ASKED.findall(run.read_text(encoding="utf-8")):
            if not Path(log).is_file():
                sys.exit(
                    f"{log}, which {run} names, is gone, so that job's use cannot be checked. "
                    "Delete .snakemake/log and the results, and run the workflow again."
                )
            asked = dict(re.findall(r"(\w+)=(\d+)", listed))
            if used := USED.search(Path(log).read_text(encoding="utf-8")):
                megabytes, seconds = int(asked["mem_mb"]), 60 * int(asked["runtime"])
                found[log] = rule, int(used[1]), megabytes, int(used[2]), seconds
    return found


if __name__ == "__main__":
    by_share = sorted(jobs().values(), key=lambda job: max(job[1] / job[2], job[3] / job[4]))
    tightest = {rule: numbers for rule, *numbers in by_share}
    for rule, numbers in sorted(tightest.items()):
        print("{:32}{:6} of {:6} MB{:6} of {:6} s".format(rule, *numbers))
    over = [
        rule
        for rule, (mb, mb_asked, s, s_asked) in tightest.items()
        if mb > mb_asked or s > s_asked
    ]
    if over or not tightest:
        sys.exit(
            f"These rules ask for too little: {', '.join(over)}" if over else "No job has run."
        )
