"""Tables held as one array a column."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cache
from typing import Any, Self

import numpy as np


def column(dtype: Any, default: Any, width: int = 0) -> Any:
    return field(metadata={"dtype": dtype, "default": default, "shape": (width,) if width else ()})


@dataclass(frozen=True, eq=False)
class Columns:
    """Subclasses declare their columns with `column`. Arrays are shared, so never changed in place."""

    @classmethod
    def of(cls, count: int, **values: Any) -> Self:
        """A table of `count` rows. A single value fills its column, and so does a default."""
        for spec in fields(cls):
            if spec.metadata:
                array = np.empty((count, *spec.metadata["shape"]), spec.metadata["dtype"])
                if count:
                    array[...] = values.get(spec.name, spec.metadata["default"])
                values[spec.name] = array
        return cls(**values)

    @classmethod
    def joined(cls, tables: Sequence[Self]) -> Self:
        if len(tables) < 2:
            return tables[0] if tables else cls.of(0)
        return cls(**{name: np.concatenate([getattr(t, name) for t in tables]) for name in cls.names_of_columns()})

    @classmethod
    @cache
    def names_of_columns(cls) -> tuple[str, ...]:
        return tuple(spec.name for spec in fields(cls) if spec.metadata)

    def __len__(self) -> int:
        return len(getattr(self, self.names_of_columns()[0]))

    def take(self, rows: Any) -> Self:
        return replace(self, **{name: getattr(self, name)[rows] for name in self.names_of_columns()})
