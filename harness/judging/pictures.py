"""The numbers behind a family's picture.

A report runs no user's code, so for a user's own picture they are stored when the run ends.
"""

from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path

import numpy as np

from formulations.core.picture import Picture
from formulations.core.solution import Array
from harness.errors import at, users_code
from harness.planning.plan import InstancePlan
from harness.plugins.builtin import builtin_registry
from harness.reporting import HeatMap, Results
from harness.store.folder import RunFolder
from harness.store.records import InstanceEntry


def heat_map(entry: InstanceEntry, folder: RunFolder, reference: Array | None) -> HeatMap | None:
    if entry.own_picture is not None:
        return HeatMap(
            **dict(entry.own_picture), values=lambda file: folder.point(Path(file).stem, "pictures")
        )
    if not entry.picture or (picture := _built_in().get(entry.picture)) is None:
        return None
    values = partial(_values, picture, folder, reference)
    return HeatMap(picture.caption, picture.levels, picture.legend, picture.axis, values)


def store_pictures(plans: Sequence[InstancePlan], results: Results, folder: RunFolder) -> None:
    for plan, instance in zip(plans, results.instances, strict=True):
        if picture := plan.instance.own_picture:
            reference = folder.point(Path(instance.reference.solution).stem)
            for file in filter(None, (row.solution for row in instance.rows)):
                with at(f"the results are in {folder.path}, but the family's picture failed"), users_code():
                    values = _values(picture, folder, reference, file)
                    if values is not None:
                        folder.save_arrays(
                            f"pictures/{Path(file).name}", {"x": np.asarray(values, np.float32)}
                        )


@np.errstate(all="ignore")
def _values(picture: Picture, folder: RunFolder, reference: Array | None, file: str) -> Array | None:
    x = folder.point(Path(file).stem)
    return None if x is None else picture.values(x, reference)


@cache
def _built_in() -> dict[str, Picture]:
    pictures = (family.picture for family in builtin_registry().families.values())
    return {picture.name: picture for picture in pictures if isinstance(picture, Picture)}
