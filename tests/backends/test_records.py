"""The records in Python are the structs in C++."""

import re
from collections import namedtuple
from dataclasses import replace
from importlib.resources import files
from typing import get_args

import numpy as np
import pytest

from gpucat import Transform
from gpucat.arrays.layouts import PACKINGS, RGB, Packing, PixelFormat
from gpucat.backends import plan, select
from gpucat.backends.runner import Call, Runner
from gpucat.colorimetry import records
from gpucat.transform import conversion_of
from tests.pictures import noise

HEADERS = "".join(path.read_text() for path in files("gpucat.kernels").iterdir() if path.name.endswith(".h"))


@pytest.mark.parametrize("record", get_args(records.Record), ids=lambda record: record.__name__)
def test_each_record_has_its_structs_fields_in_order(record):
    body = re.search(rf"^struct {record.__name__} \{{\n(.*?)GC_FN", HEADERS, re.S | re.M)[1]
    declarations = re.findall(r"^    (?:const )?(?!CubeRoot)[\w<>]+\*? ([\w, ]+);", body, re.M)
    assert tuple(name for line in declarations for name in line.split(", ")) == record._fields


@pytest.mark.parametrize(
    ("record", "message"),
    [
        (records.Matrix((1.0,) * 12), "expected 9 numbers, not 12"),
        (namedtuple("Matrix", "entries offset")((1.0,) * 9, 0), "fields that its struct has not"),
        (namedtuple("Matrix", "m")((1.0,) * 9), "entries"),
    ],
)
def test_the_extension_refuses_a_record_that_does_not_fit(record, message):
    image = noise((4, 3), np.float32)
    good = plan.pass_for(conversion_of(Transform("A")), plan.Signature(image.dtype, image.dtype, 3, RGB, RGB))
    bad = good._replace(reader=replace(good.reader, steps=(plan.Step(record, abs),)))
    with pytest.raises((ValueError, AttributeError), match=message):
        select("cpu").adapt(bad, image, image, 1, False)


def test_a_new_row_of_the_layout_table_needs_no_other_code(backend):
    gbar = PixelFormat(Packing(positions=(3, 0, 1, 2), channels=(4,)))
    assert gbar.packing not in PACKINGS.values()
    image = noise((300, 4))
    found = Runner(conversion_of(Transform("A"))).run(image[:, [1, 2, 3, 0]].copy(), None, Call(backend, layout=gbar))
    assert np.array_equal(found[0][:, [3, 0, 1, 2]], Transform("A")(image, backend=backend))
