"""Other packages' types, for annotations. Each is imported only when something such as `get_type_hints` asks for it."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Figure
    from pyarrow import Table as Table
    from pyspark.sql import Column as Column
    from pyspark.sql import DataFrame as DataFrame
    from pyspark.sql import SparkSession as SparkSession
    from pyspark.sql.streaming.readwriter import DataStreamWriter as DataStreamWriter
    from typing_extensions import Unpack as Unpack
else:
    _MODULES = {
        "Figure": ["matplotlib.figure"],
        "Table": ["pyarrow"],
        **{name: ["pyspark.sql"] for name in ("Column", "DataFrame", "SparkSession")},
        "DataStreamWriter": ["pyspark.sql.streaming"],
        "Unpack": ["typing", "typing_extensions"],
    }

    def __getattr__(name):
        if name not in _MODULES:
            raise AttributeError(name)
        for module in _MODULES[name]:
            try:
                return getattr(import_module(module), name)
            except (ImportError, AttributeError):
                continue
        return object  # The package is optional, and is not installed.
