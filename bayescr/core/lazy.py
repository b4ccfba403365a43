"""Arrays for xarray that are computed when they are first read."""

from collections.abc import Callable
from typing import Any

import numpy as np
from xarray.backends import BackendArray
from xarray.core import indexing

from bayescr.core.estimates import Array


class _Later(BackendArray):
    def __init__(self, compute: Callable[[], Array], shape: tuple[int, ...], dtype: Any) -> None:
        self.compute, self.shape, self.dtype = compute, shape, np.dtype(dtype)
        self.values: Array | None = None

    def __getitem__(self, key: Any) -> Any:
        if self.values is None:
            self.values = np.asarray(self.compute(), dtype=self.dtype)
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self.values.__getitem__)

    def __deepcopy__(self, memo: Any) -> "_Later":
        """xarray copies freely, and what this computes from never changes."""
        return _Later(self.compute, self.shape, self.dtype)


def later(compute: Callable[[], Array], shape: tuple[int, ...], dtype: Any = float) -> Any:
    return indexing.MemoryCachedArray(indexing.LazilyIndexedArray(_Later(compute, shape, dtype)))
