"""Times other miners on one file: peers.py PATH SETTING PEER=LIMIT...

SETTING is the least count of an itemset, or a tree's depth. LIMIT is in seconds. The outcomes are printed as JSON.
"""

import functools
import importlib
import json
import multiprocessing
import signal
import sys
import time
from collections.abc import Callable
from multiprocessing.connection import Connection

Job = Callable[[], int]
load = importlib.import_module


@functools.cache
def baskets(path: str) -> list[list[int]]:
    if path.endswith(".parquet"):
        return list(load("pyarrow.parquet").read_table(path)["items"].to_pylist())
    with open(path, encoding="ascii") as lines:
        return [[int(item) for item in line.split()] for line in lines]


def pyfim(algorithm: str, path: str, min_count: int) -> Job:
    mine, data = getattr(load("fim"), algorithm), baskets(path)
    # The report "#" only counts, by size and support.
    return lambda: int(sum(mine(data, supp=-min_count, zmin=1, report="#").values()))


def mlxtend(path: str, min_count: int) -> Job:
    mine, data = load("mlxtend.frequent_patterns").fpgrowth, baskets(path)
    matrix = load("sklearn.preprocessing").MultiLabelBinarizer(sparse_output=True).fit_transform(data)
    frame = load("pandas").DataFrame.sparse.from_spmatrix(matrix.astype(bool))
    return lambda: len(mine(frame, min_support=(min_count - 0.5) / len(data)))


def tree(path: str, depth: int) -> Job:
    pandas = load("pandas")
    model = load("sklearn.tree").DecisionTreeClassifier(criterion="entropy", max_depth=depth, random_state=0)
    frame = pandas.read_parquet(path)
    labels = pandas.factorize(frame.pop("label"))[0]
    features = pandas.get_dummies(frame).to_numpy(dtype="float32")

    def train() -> int:
        model.fit(features, labels)
        return 0

    return train


PEERS: dict[str, Callable[[str, int], Job]] = {
    "fpgrowth": functools.partial(pyfim, "fpgrowth"),
    "eclat": functools.partial(pyfim, "eclat"),
    "mlxtend": mlxtend,
    "tree": tree,
}


def run_until(job: Job, limit: float, parent: Connection) -> None:
    """Reports the job's time, the best of three if it is short. The timer's signal ends the process."""
    times: list[float] = []
    while len(times) < 3 and sum(times) < 1:
        signal.setitimer(signal.ITIMER_REAL, limit)
        start = time.perf_counter()
        found = job()
        times.append(time.perf_counter() - start)
        signal.setitimer(signal.ITIMER_REAL, 0)
        parent.send({"seconds": min(times), "found": found})


def measure(job: Job, limit: float) -> dict[str, float] | None:
    receiver, sender = multiprocessing.Pipe(duplex=False)
    child = multiprocessing.get_context("fork").Process(target=run_until, args=(job, limit, sender))
    child.start()
    child.join()
    outcome: dict[str, float] | None = {"stopped": True} if child.exitcode == -signal.SIGALRM else None
    while receiver.poll():
        outcome = receiver.recv()
    return outcome


def main(path: str, setting: str, *trials: str) -> None:
    outcomes = {}
    for trial in trials:
        peer, limit = trial.split("=")
        try:
            job = PEERS[peer](path, int(setting))
        except ImportError as missing:
            print(f"{peer}: {missing}", file=sys.stderr)
            continue
        if outcome := measure(job, float(limit)):
            outcomes[peer] = outcome
    json.dump(outcomes, sys.stdout)


if __name__ == "__main__":
    main(*sys.argv[1:])
