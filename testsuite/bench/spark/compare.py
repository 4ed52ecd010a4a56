"""Times dealdb on Spark beside a PySpark loop and GraphX, and prints a Markdown table.

    python3 testsuite/bench/spark/compare.py

All three share one Spark, which runs in this process's JVM with a Connect server on loopback. It needs Go, Java 17,
pyspark and pyarrow. The inputs are generated, and all systems must give the same answer.
"""

import argparse
import os
import random
import re
import socket
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.sql import SparkSession

ROOT = Path(__file__).resolve().parents[3]
CORES = os.cpu_count() or 1
# The loop is stopped when it has taken this many times as long as dealdb.
PATIENCE = 10

CLOSURE = "tc(X, Y) <- arc(X, Y). tc(X, Y) <- tc(X, Z), arc(Z, Y). result(count<_>) <- tc(_, _). ?- result(N)."
COMPONENTS = """
    label(X, min<X>) <- arc(X, _). label(Y, min<L>) <- label(X, L), arc(X, Y).
    label(Y, min<Y>) <- arc(_, Y). label(X, min<L>) <- label(Y, L), arc(X, Y).
    result(sum<L>) <- label(_, L). ?- result(N)."""
# GraphX's shortest paths count the hops to a landmark.
PATHS = """
    dist(0, min<0>). dist(X, min<D>) <- dist(Y, E), arc(X, Y), D = E + 1.
    result(sum<D>) <- dist(_, D). ?- result(N)."""

Arcs = set[tuple[int, int]]


@dataclass(frozen=True)
class Timing:
    seconds: float
    answer: int | None  # None if it was stopped


@dataclass(frozen=True)
class Graph:
    parquet: Path
    text: Path


def distinct_arcs(count: int, draw: Callable[[random.Random], tuple[int, int]]) -> Arcs:
    source = random.Random(1)
    arcs: Arcs = set()
    while len(arcs) < count:
        start, end = draw(source)
        if start != end:
            arcs.add((start, end))
    return arcs


def uniform(vertices: int, count: int) -> Arcs:
    return distinct_arcs(count, lambda source: (source.randrange(vertices), source.randrange(vertices)))


def rmat(bits: int, count: int) -> Arcs:
    """A skewed graph: each bit of both ends picks a quadrant, with odds 45, 25, 15 and 15."""

    def draw(source: random.Random) -> tuple[int, int]:
        start = end = 0
        for _ in range(bits):
            odds = source.random()
            start, end = 2 * start + (odds >= 0.7), 2 * end + (odds >= 0.85 or 0.45 <= odds < 0.7)
        return start, end

    return distinct_arcs(count, draw)


def save(arcs: Arcs, stem: Path) -> Graph:
    graph = Graph(stem.with_suffix(".parquet"), stem.with_suffix(".txt"))
    starts, ends = zip(*arcs, strict=True)
    pq.write_table(pa.table({"src": starts, "dst": ends}), graph.parquet, row_group_size=100_000)
    graph.text.write_text("".join(f"{start} {end}\n" for start, end in arcs))
    return graph


class Systems:
    """The three systems, on one Spark."""

    def __init__(self, folder: Path, binary: Path) -> None:
        self.folder, self.binary = folder, binary
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
        settings: dict[str, Any] = {
            "spark.plugins": "org.apache.spark.sql.connect.SparkConnectPlugin",
            "spark.connect.grpc.binding.address": "127.0.0.1",
            "spark.connect.grpc.binding.port": self.port,
            "spark.driver.bindAddress": "127.0.0.1",
            "spark.driver.memory": "6g",
            "spark.local.dir": str(folder),
            "spark.log.level": "OFF",
            "spark.ui.enabled": False,
            "spark.ui.showConsoleProgress": False,
            "spark.sql.shuffle.partitions": 4 * CORES,
        }
        self.spark = SparkSession.builder.master(f"local[{CORES}]").config(map=settings).getOrCreate()

    def dealdb(self, program: str, graph: Graph) -> Timing:
        """Times a whole process."""
        command = [str(self.binary), "run", "--table", f"arc={graph.parquet}", "-c", program]
        command += ["--spark", f"sc://127.0.0.1:{self.port}", "--spark-dir", str(self.folder / "work")]
        began = time.monotonic()
        output = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
        return Timing(time.monotonic() - began, int(output.split()[-1]))

    def closure_loop(self, graph: Graph, limit: float) -> Timing:
        """Semi-naive evaluation with DataFrames, its lineage cut in every round."""
        began, facts, finished = time.monotonic(), None, threading.Event()

        def stop_when_late() -> None:
            while not finished.wait(0.5):
                if time.monotonic() - began > limit:
                    self.spark.sparkContext.cancelAllJobs()

        threading.Thread(target=stop_when_late, daemon=True).start()
        try:
            arc = self.spark.read.parquet(str(graph.parquet)).toDF("via", "next").localCheckpoint()
            closure = delta = arc.toDF("src", "via")
            while not delta.isEmpty():
                derived = delta.join(arc, "via").select("src", "next").toDF("src", "via")
                delta = derived.subtract(closure).localCheckpoint()
                closure = closure.union(delta)
            facts = closure.count()
        except Exception:
            if time.monotonic() - began <= limit:
                raise
        finally:
            finished.set()
        return Timing(time.monotonic() - began, facts)

    def graphx(self, algorithm: str, graph: Graph) -> Timing:
        """Times loading the arcs and one of GraphX's own algorithms, but not the check of its answer."""
        jvm: Any = self.spark.sparkContext._jvm
        context: Any = self.spark.sparkContext._jsc
        graphx, integers = jvm.org.apache.spark.graphx, jvm.scala.reflect.ClassTag.Int()
        in_memory = jvm.org.apache.spark.storage.StorageLevel.MEMORY_ONLY()
        began = time.monotonic()
        loaded = graphx.GraphLoader.edgeListFile(context.sc(), str(graph.text), False, CORES, in_memory, in_memory)
        if algorithm == "components":
            result = graphx.lib.ConnectedComponents.run(loaded, integers, integers)
        else:
            # Py4J would pass a small number as an Integer, where GraphX needs a Long.
            landmarks = jvm.scala.collection.immutable.ArraySeq.unsafeWrapArray(self.long_array(0))
            result = graphx.lib.ShortestPaths.run(loaded, landmarks, integers)
        result.vertices().count()
        seconds = time.monotonic() - began
        saved = Path(tempfile.mkdtemp(dir=self.folder)) / "vertices"
        result.vertices().saveAsTextFile(str(saved))
        for cached in (result, loaded):
            cached.unpersist(True)
        lines = "".join(part.read_text() for part in saved.glob("part-*"))
        return Timing(seconds, sum(int(value) for value in re.findall(r"(\d+)\)+$", lines, re.MULTILINE)))

    def long_array(self, value: int) -> object:
        gateway: Any = self.spark.sparkContext._gateway
        array = gateway.new_array(gateway.jvm.long, 1)
        array[0] = value
        return array


def best(runs: int, measure: Callable[[], Timing]) -> Timing:
    return min((measure() for _ in range(runs)), key=lambda timing: timing.seconds)


def report(workload: str, ours: Timing, peer: str, theirs: Timing) -> None:
    if theirs.answer not in (None, ours.answer):
        raise SystemExit(f"{workload}: dealdb gives {ours.answer}, and {peer} {theirs.answer}")
    over = "over " if theirs.answer is None else ""
    ratio = theirs.seconds / ours.seconds
    print(f"| {workload} | {ours.seconds:.1f} | {peer} | {over}{theirs.seconds:.1f} | {over}{ratio:.1f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--runs", type=int, default=3, help="report the best of so many runs; the loop runs once")
    parser.add_argument("--small", action="store_true", help="use small graphs, on which the loop can be checked too")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        subprocess.run(["go", "build", "-o", str(folder / "dealdb"), "./cmd/dealdb"], check=True, cwd=ROOT)
        dense = save(uniform(200, 2_000) if options.small else uniform(10_000, 100_000), folder / "dense")
        skewed = save(rmat(10, 8_000) if options.small else rmat(17, 1_000_000), folder / "skewed")
        systems = Systems(folder, folder / "dealdb")
        try:
            print("| workload | dealdb, s | peer | peer, s | ratio |\n| --- | --- | --- | --- | --- |")
            for algorithm, program in (("components", COMPONENTS), ("shortest paths", PATHS)):
                ours = best(options.runs, partial(systems.dealdb, program, skewed))
                theirs = best(options.runs, partial(systems.graphx, algorithm, skewed))
                report(algorithm + ("" if options.small else ", 1 M arcs"), ours, "GraphX", theirs)
            ours = best(options.runs, partial(systems.dealdb, CLOSURE, dense))
            theirs = systems.closure_loop(dense, PATIENCE * ours.seconds)
            report("closure" + ("" if options.small else ", G10K"), ours, "PySpark loop", theirs)
        finally:
            systems.spark.stop()


if __name__ == "__main__":
    main()
