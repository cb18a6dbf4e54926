"""The name under which arrays are annotated."""

from typing import TYPE_CHECKING, Any

import numpy as np

# numpy 1.20, which QGIS ships on macOS, has no NDArray.
if TYPE_CHECKING:
    from numpy.typing import NDArray

    Array = NDArray[Any]
else:
    Array = np.ndarray
