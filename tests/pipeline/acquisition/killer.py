"""Kill `boiloff log --resume` at random moments, and print every line that it had shown.

The loggers are forked, so that fifty of them do not each pay for the imports.
"""

import os
import random
import signal
import sys
import time

from pipeline.cli.app import main

if __name__ == "__main__":
    run, rig, kills = sys.argv[1:]
    command = ["log", run, "--rig", rig, "--simulate", "--resume", "--interval", "10ms"]
    try:
        main(["log", f"{run}.warm-up", *command[2:], "--duration", "10ms"])
    except SystemExit:
        print("warmed up", flush=True)
    draw = random.Random(4)
    for kill in range(int(kills)):
        reading, writing = os.pipe()
        if not (child := os.fork()):
            os.dup2(writing, 1)
            main(command)
        os.close(writing)
        with os.fdopen(reading) as shown:
            # One in three may die while it starts, mends the file or writes the header.
            lines = [shown.readline() for _ in range(3 if kill % 3 else 0)]
            time.sleep(draw.uniform(0, 0.1))
            os.kill(child, signal.SIGKILL)
            assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL
            print(*lines, shown.read(), sep="", end="", flush=True)
