"""The name under which arrays are annotated."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
