"""One day of the clinic for each line of JSON. It stands for a simulator in any language."""

import json
import random
import sys

ARRIVALS = {"nurses_early": 25, "nurses_midday": 38, "nurses_late": 16}
SEEN_BY_A_NURSE = 10

for line in sys.stdin:
    request = json.loads(line)
    rng = random.Random(request["seed"])
    queue, waiting = 0.0, 0.0
    for shift, mean in ARRIVALS.items():
        arrivals = max(rng.gauss(mean, mean**0.5), 0)
        queue = max(queue + arrivals - SEEN_BY_A_NURSE * request["inputs"][shift], 0)
        waiting += queue
    print(json.dumps({"waiting": waiting, "sent_home": queue}), flush=True)
