"""PyTorch's tensors on the CPU."""

import numpy as np
import pytest

import gpucat
from gpucat import Transform
from tests.pictures import gap, noise

torch = pytest.importorskip("torch")
BATCH = noise((2, 3, 5, 7), np.float32)
EXPECTED = Transform("A")(BATCH, layout="chw")


@pytest.mark.parametrize("dtype", [torch.float32, torch.bfloat16])
def test_a_change_in_place_spoils_the_backward_pass_loudly(dtype):
    weight, image = torch.ones(1, requires_grad=True), torch.tensor(BATCH, dtype=dtype)
    expected = Transform("A")(image, layout="chw")
    loss = (weight * image).sum()
    assert Transform("A")(image, image, layout="chw") is image
    assert torch.equal(image, expected)
    with pytest.raises(RuntimeError, match="modified by an inplace operation"):
        loss.backward()


def test_a_tensor_that_requires_a_gradient_is_told_to_detach():
    needy = torch.ones(4, 3, requires_grad=True)
    for call in (Transform("A"), gpucat.estimate_white, lambda x: Transform("A")(torch.ones(4, 3), x)):
        with pytest.raises(ValueError, match="detach"):
            call(needy)


def test_bfloat16_is_right_to_its_own_rounding():
    image = torch.tensor(BATCH).bfloat16()
    result = Transform("A")(image, layout="chw")
    assert result.dtype == torch.bfloat16
    assert torch.equal(result, Transform("A")(image.float(), layout="chw").bfloat16())


@pytest.mark.parametrize("memory_format", [torch.channels_last, torch.contiguous_format])
def test_the_memory_format_is_kept(memory_format):
    result = gpucat.adapt_each(torch.tensor(BATCH).to(memory_format=memory_format), "A", layout="chw")
    assert result.is_contiguous(memory_format=memory_format)
    assert gap(result.numpy(), EXPECTED) < 1e-4


def test_an_out_that_overlaps_itself_is_refused():
    for out in (torch.ones(1, 3).expand(4, 3), torch.ones(6).unfold(0, 3, 1)):
        with pytest.raises(ValueError, match="overlaps itself"):
            Transform("A")(torch.ones(4, 3), out)


def test_whites_come_back_as_a_tensor():
    whites = gpucat.estimate_whites(torch.tensor(BATCH), "gray-world", layout="chw")
    assert gap(whites.numpy()[1], gpucat.estimate_white(BATCH[1], "gray-world", layout="chw").xy) < 1e-7
