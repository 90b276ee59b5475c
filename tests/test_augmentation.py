import pickle

import numpy as np
import pytest
from PIL import Image

from gpucat import RandomLight, White, adapt
from tests.pictures import gap, noise


def test_lights_fill_their_range_with_their_probability():
    lights = RandomLight((3000, 6000), (0.001, 0.004), p=0.7, generator=0).draw(300)
    changed = [White.from_xy(*xy) for xy in lights if gap(xy, (0.3127, 0.3290)) > 1e-9]
    mireds, duvs = [1e6 / white.cct for white in changed], [white.duv for white in changed]
    assert len(changed) == pytest.approx(210, abs=25)
    assert np.percentile(mireds, (0, 50, 100)) == pytest.approx((167, 250, 333), abs=12)
    assert (min(duvs), max(duvs)) == pytest.approx((0.001, 0.004), abs=1e-4)


def test_it_takes_an_image_a_batch_or_a_pillow_image_and_pickles():
    image = noise((5, 6, 3))
    fixed = pickle.loads(pickle.dumps(RandomLight((3000, 3000), (0, 0))))
    assert gap(fixed(image), adapt(image, "D65", "3000K")) == 0
    assert gap(fixed(Image.fromarray(image)), fixed(image)) == 0
    first, second = RandomLight(generator=1)(np.stack([image, image]))
    assert gap(first, second) > 1
    assert np.array_equal(RandomLight(p=0)(image), image)


class Grays:
    def __init__(self, augment):
        self.augment = augment

    def __len__(self):
        return 4

    def __getitem__(self, index):
        return self.augment(pytest.importorskip("torch").full((3, 1, 1), 0.5))


@pytest.mark.parametrize("generator", [None, 5])
@pytest.mark.filterwarnings("ignore:This DataLoader will create")
def test_no_two_workers_or_epochs_draw_alike_and_a_seed_repeats_them(generator):
    torch = pytest.importorskip("torch")

    def two_epochs():
        torch.manual_seed(0)
        loader = torch.utils.data.DataLoader(Grays(RandomLight(generator=generator)), num_workers=2)
        return [image[0, 2].item() for _ in range(2) for image in loader]

    blues = two_epochs()
    assert (len(set(blues)), two_epochs()) == (8, blues)
