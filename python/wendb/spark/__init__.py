"""Path queries on a graph that Spark holds.

    import wendb.spark

    graph = wendb.spark.Graph(edges)  # a DataFrame of source, label and target
    graph.query("?x replyOf+/creator ?y").show()

Spark distributes, schedules and recovers. wendb parses, types and prunes each statement, and gives
executors its kernels where the edges that survive are few enough.
"""

from importlib.util import find_spec

if not (find_spec("pyspark") and find_spec("pyarrow")):
    raise ModuleNotFoundError("wendb.spark needs Spark and pyarrow; run `pip install 'wendb[spark]'`")

from ._graph import Graph

__all__ = ["Graph"]
