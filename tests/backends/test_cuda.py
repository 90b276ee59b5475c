"""What only the CUDA backend does. Tests marked `simulated` look inside the device."""

import sys
import threading
from types import SimpleNamespace

import numpy as np
import pytest

import gpucat
from gpucat import Layout, Transform
from tests import command
from tests.pictures import contents, folder_of, gap, noise, smooth

cupy = pytest.importorskip("cupy")
pytestmark = pytest.mark.cuda
IMAGE = noise((300, 700, 3))


@pytest.fixture
def device():
    from tests.cuda_sim import device

    return device


@pytest.fixture
def streaming(monkeypatch):
    from gpucat.backends.cuda import streaming

    monkeypatch.setattr(streaming, "_idle", type(streaming._idle)(list))
    return streaming


def assert_right(result, image=IMAGE):
    assert gap(result, Transform("A")(image, backend="numpy")) <= 1


def test_device_arrays_stay_on_their_device():
    last = cupy.cuda.runtime.getDeviceCount() - 1
    with cupy.cuda.Device(last):
        image = cupy.asarray(IMAGE)
    result = Transform("A")(image)
    assert isinstance(result, cupy.ndarray)
    assert result.device.id == last
    assert cupy.cuda.runtime.getDevice() == 0
    assert_right(result.get())


@pytest.mark.parametrize("view", [np.s_[::-1], np.s_[5:, ::3], np.s_[..., ::-1], np.s_[0, 0], np.s_[:0]], ids=str)
def test_strided_device_arrays(view):
    result = Transform("A")(cupy.asarray(IMAGE[:20])[view]).get()
    assert np.array_equal(result, Transform("A")(IMAGE[:20][view], backend="cuda"))


def test_planar_in_place_and_overlapping_device_arrays():
    planar = cupy.asarray(np.ascontiguousarray(IMAGE.transpose(2, 0, 1)))
    Transform("A")(planar, planar, layout=Layout(planar=True))
    assert_right(planar.get().transpose(1, 2, 0))
    image = cupy.asarray(IMAGE)
    Transform("A")(image[:-1], image[1:])
    assert_right(image.get()[1:], IMAGE[:-1])


@pytest.mark.simulated
def test_one_launch_on_the_callers_stream_with_no_wait_copy_or_allocation(device):
    image, out = cupy.asarray(IMAGE), cupy.empty(IMAGE.shape, np.uint8)
    Transform("F2")(image, out)
    cupy.cuda.Device().synchronize()
    before, used = device.calls.copy(), cupy.get_default_memory_pool().total_bytes()
    device.launches.clear()
    with cupy.cuda.Stream(non_blocking=True) as stream:
        for white in ("3000K", "D50", "D65", "A"):  # a new white compiles nothing either
            Transform(white)(image, out)
        assert device.calls == before
        assert cupy.get_default_memory_pool().total_bytes() == used
        assert device.launches == [(device.launches[0].name, 0, stream.ptr)] * 4
        assert_right(out.get())


def test_no_access_leaves_its_array():
    """Without CuPy's pool each array is an allocation of its own, whose bounds the simulated device checks."""
    with cupy.cuda.using_allocator(cupy.cuda.memory._malloc):
        image = cupy.asarray(IMAGE[0, :129])
        assert_right(Transform("A")(image).get(), IMAGE[0, :129])


class Foreign:
    """An array of another library that speaks one protocol."""

    def __init__(self, array, *names):
        self.array = array
        vars(self).update({name: getattr(array, name) for name in names})


@pytest.mark.parametrize(
    "protocol", [("__dlpack__", "__dlpack_device__"), ("__cuda_array_interface__",)], ids=lambda p: p[0]
)
def test_foreign_arrays_go_in_without_a_copy(protocol):
    foreign = Foreign(cupy.asarray(IMAGE), *protocol)
    assert Transform("A")(foreign, foreign) is foreign
    assert_right(foreign.array.get())


def test_results_come_back_as_arrays_of_the_callers_library():
    class Tensor(Foreign):
        def __array_namespace__(self):
            return type("library", (), {"from_dlpack": lambda x: Tensor(cupy.from_dlpack(x))})

    result = Transform("A")(Tensor(cupy.asarray(IMAGE), "__dlpack__", "__dlpack_device__"))
    assert isinstance(result, Tensor)
    assert_right(result.array.get())


def test_device_arrays_are_never_moved_to_another_backend():
    with pytest.raises(ValueError, match="on a GPU"):
        Transform("A")(cupy.asarray(IMAGE), backend="numpy")
    with pytest.raises(ValueError, match="all be on the host"):
        Transform("A")(cupy.asarray(IMAGE), np.empty_like(IMAGE))
    with pytest.raises(gpucat.BackendError, match="no GPU 99"):
        Transform("A")(IMAGE, backend="cuda:99")


def test_differences_on_the_device():
    found = gpucat.delta_e([10, 200, 30], cupy.asarray(IMAGE[:9]))
    assert isinstance(found, cupy.ndarray)
    assert gap(found.get(), gpucat.delta_e([10, 200, 30], IMAGE[:9], backend="numpy")) < 1e-3


@pytest.mark.parametrize("method", ["learned", "gray-world", "white-patch", "shades-of-gray", "gray-edge"])
def test_white_estimates_on_the_device(method):
    image = np.dstack([smooth(), noise((48, 64, 1)) // 20])  # some are transparent
    image[:5] = 255
    found, expected = (gpucat.estimate_white(each, method, "p3", force=True) for each in (cupy.asarray(image), image))
    assert gap(found.xy, expected.xy) < 1e-5


@pytest.mark.simulated
def test_an_estimate_copies_no_pixels_to_the_host(device):
    image, before = cupy.asarray(smooth()), device.calls["bytes to the host"]
    gpucat.estimate_white(image)
    assert device.calls["bytes to the host"] - before < 100


def test_host_arrays_stream_in_chunks(streaming, monkeypatch):
    monkeypatch.setattr(streaming, "LARGEST", 1 << 17)
    assert_right(Transform("A")(IMAGE, backend="cuda"))


@pytest.mark.simulated
def test_streaming_uses_several_streams_and_reuses_its_buffers(device, streaming):
    Transform("A")(IMAGE, backend="cuda")
    pinned = device.calls["pinned allocations"]
    device.launches.clear()
    assert_right(Transform("A")(IMAGE, backend="cuda"))
    assert len({launch.stream for launch in device.launches}) == 3
    assert device.calls["pinned allocations"] == pinned


@pytest.mark.simulated
@pytest.mark.parametrize("memory", ["device", "pinned"])
def test_out_of_memory_shrinks_the_chunk(device, streaming, monkeypatch, memory):
    owner = 1 if memory == "device" else device.PINNED
    with cupy.cuda.Device(1):
        cupy.get_default_memory_pool().free_all_blocks()
    cupy.get_default_pinned_memory_pool().free_all_blocks()
    held = sum(each.size for each in device._memory.values() if each.owner == owner)
    monkeypatch.setitem(device.capacity, owner, held + IMAGE.nbytes - 1)
    assert_right(Transform("A")(IMAGE, backend="cuda:1"))
    assert streaming._idle[1][0][0].size < IMAGE.nbytes


@pytest.mark.simulated
def test_no_memory_at_all_is_a_clear_error(device, streaming, monkeypatch):
    cupy.get_default_pinned_memory_pool().free_all_blocks()
    monkeypatch.setitem(device.capacity, device.PINNED, 0)
    with pytest.raises(gpucat.BackendError, match="memory is exhausted"):
        Transform("A")(IMAGE, backend="cuda")


def test_threads_share_a_transform():
    transform, results = Transform("A"), {}
    threads = [
        threading.Thread(target=lambda n=n: results.update({n: transform(IMAGE[n::4], backend="cuda")}))
        for n in range(4)
    ]
    for action in ("start", "join"):
        for thread in threads:
            getattr(thread, action)()
    for n in range(4):
        assert_right(results[n], IMAGE[n::4])


def test_a_batch_spreads_over_all_gpus_or_those_named(tmp_path):
    source, count = folder_of(tmp_path / "in", 8), cupy.cuda.runtime.getDeviceCount()
    report = command.as_json(
        "convert", source, "-o", tmp_path / "all", "--from", "A", "--backend", "cuda", "--jobs", 2 * count
    )
    assert {file["backend"] for file in report["files"]} == {f"cuda:{n}" for n in range(min(count, 8))}
    report = command.as_json("convert", source, "-o", tmp_path / "one", "--from", "A", "--device", count - 1)
    assert {file["backend"] for file in report["files"]} == {f"cuda:{count - 1}"}
    assert contents(tmp_path / "all") == contents(tmp_path / "one")
    assert_right(gpucat.io.read(tmp_path / "one/0/0000.png").pixels, gpucat.io.read(source / "0/0000.png").pixels)


def test_doctor_checks_each_gpu():
    found = {backend["name"]: backend["status"] for backend in command.as_json("doctor")["backends"]}
    assert found["cuda:0"] == "ok"


def test_bench_gives_kernel_and_transfer_figures():
    options = ["--backend", "cuda", "--size", "0.002", "--dtype", "uint8", "--repeats", "1", "--no-files"]
    assert {row["backend"] for row in command.as_json("bench", *options)["results"]} == {
        "cuda kernel",
        "cuda with transfer",
    }


def test_runs_of_pixels_at_any_offset_and_of_any_length():
    pixels = IMAGE.reshape(-1, 3)[:200]
    on_device = cupy.asarray(pixels)
    for part in (np.s_[:160], np.s_[16:], np.s_[1:161], np.s_[:5]):
        assert_right(Transform("A")(on_device[part]).get(), pixels[part])


@pytest.mark.parametrize("protocol", [("__dlpack__", "__dlpack_device__"), ("__cuda_array_interface__",)], ids=str)
def test_two_imports_of_one_buffer_are_seen_to_overlap(protocol):
    image = cupy.asarray(IMAGE[:30])
    Transform("A")(Foreign(image[:-1], *protocol), Foreign(image[1:], *protocol))
    assert_right(image.get()[1:], IMAGE[:29])


@pytest.mark.simulated
@pytest.mark.parametrize("names_its_stream", [True, False])
def test_the_owner_of_an_out_with_only_the_array_interface_sees_the_result(names_its_stream):
    image, array = cupy.asarray(IMAGE[:9]), cupy.zeros((9, 700, 3), np.uint8)
    cupy.cuda.Device().synchronize()
    with cupy.cuda.Stream(non_blocking=True) as theirs:
        out = Foreign(array, "__cuda_array_interface__")
    out.__cuda_array_interface__["stream"] = theirs.ptr if names_its_stream else None
    with cupy.cuda.Stream(non_blocking=True):
        Transform("A")(image, out)
    assert_right(array.get(theirs), IMAGE[:9])


@pytest.mark.simulated
def test_dlpack_arrays_on_another_gpu_are_ordered_with_that_gpus_stream():
    with cupy.cuda.Device(1):
        image, array = cupy.asarray(IMAGE[:9]), cupy.zeros((9, 700, 3), np.uint8)
        cupy.cuda.Device().synchronize()
        theirs, ours = cupy.cuda.Stream(non_blocking=True), cupy.cuda.Stream(non_blocking=True)
        with theirs:
            cupy.copyto(array, image)  # it is only queued

    class Producer:
        __dlpack_device__ = array.__dlpack_device__

        def __dlpack__(self, **options):
            with cupy.cuda.Device(1), theirs:
                return array.__dlpack__(**options)

    with cupy.cuda.Device(1), ours:
        with cupy.cuda.Device(0):
            result = Transform("A")(Producer())
        assert_right(result.get(), IMAGE[:9])


@pytest.mark.simulated
def test_tensors_run_on_pytorchs_current_stream(device, monkeypatch):
    """PyTorch's CUDA build cannot run on the simulated device, so this stands in for the few calls that are made."""
    theirs = cupy.cuda.Stream(non_blocking=True)

    class Tensor(Foreign):
        requires_grad, dtype, device, ndim = False, "uint8", SimpleNamespace(index=0), 3

        def __dlpack__(self, **options):
            with theirs:
                return self.array.__dlpack__(**options)

    torch = SimpleNamespace(
        Tensor=Tensor,
        uint8="uint8",
        bfloat16="bfloat16",
        contiguous_format=None,
        empty=lambda shape, dtype, **_: Tensor(cupy.empty(shape, dtype), "__dlpack_device__"),
        cuda=SimpleNamespace(current_stream=lambda _: SimpleNamespace(cuda_stream=theirs.ptr), device=cupy.cuda.Device),
    )
    monkeypatch.setitem(sys.modules, "torch", torch)
    tensor = Tensor(cupy.asarray(IMAGE[:9], blocking=True), "__dlpack_device__")
    Transform("A")(tensor.array)
    before = device.calls.copy()
    device.launches.clear()
    result = Transform("A")(tensor)
    assert [launch.stream for launch in device.launches] == [theirs.ptr]
    assert all(device.calls[kind] == before[kind] for kind in ("waits", "waits between streams"))
    assert_right(result.array.get(theirs), IMAGE[:9])

    torch.autograd = SimpleNamespace(graph=SimpleNamespace(increment_version=lambda _: None))
    out = Tensor(cupy.asarray(0 * IMAGE[:9], blocking=True), "__dlpack_device__")
    with cupy.cuda.Stream(non_blocking=True) as ours:  # each library then reads on its own stream, with no other wait
        Transform("A")(tensor.array + 0, out)
        assert_right(out.array.get(theirs), IMAGE[:9])
        assert_right(Transform("A")(tensor, cupy.zeros_like(tensor.array)).get(ours), IMAGE[:9])
        assert gpucat.delta_e(tensor.array + 0, tensor, out=cupy.ones(IMAGE[:9].shape[:2], "f4")).get(ours).max() == 0


@pytest.mark.simulated
def test_a_white_patch_takes_few_launches(device):
    image = cupy.asarray(smooth())
    device.launches.clear()
    gpucat.estimate_white(image, "white-patch")
    assert len(device.launches) <= 5


@pytest.mark.simulated
def test_a_light_for_each_image_takes_one_launch_and_no_wait(device):
    images = np.stack([smooth(seed=seed) for seed in range(2)])
    on_device = cupy.asarray(images)
    gpucat.adapt_each(on_device, "auto:learned:force")
    waits = device.calls["waits"]
    whites = gpucat.estimate_whites(on_device, force=True)
    device.launches.clear()
    result = gpucat.adapt_each(on_device, whites)
    assert (len(device.launches), device.calls["waits"]) == (1, waits)
    assert gap(whites.get(), gpucat.estimate_whites(images, force=True)) < 1e-5
    assert gap(result.get(), gpucat.adapt_each(images, whites.get(), backend="numpy")) <= 1
    assert np.array_equal(gpucat.adapt_each(on_device, whites, whites).get(), images)


@pytest.mark.simulated
def test_a_frame_takes_one_launch_in_place(device):
    frame = noise((12, 8))
    on_device = cupy.asarray(frame)
    device.launches.clear()
    Transform("A")(on_device, on_device, layout="nv12")
    assert len(device.launches) == 1
    assert gap(on_device.get(), Transform("A")(frame, layout="nv12", backend="numpy")) <= 1


@pytest.mark.simulated
def test_a_jpeg_is_decoded_into_pinned_memory_and_not_staged(tmp_path, streaming, monkeypatch):
    gpucat.io.write(tmp_path / "a.jpg", IMAGE)
    pinned = []
    is_pinned = streaming._is_pinned
    monkeypatch.setattr(streaming, "_is_pinned", lambda array: pinned.append(is_pinned(array)) or pinned[-1])
    gpucat.convert(tmp_path / "a.jpg", tmp_path / "a.png", "A", backend="cuda:0")
    assert pinned[-2:] == [True, True]
    assert_right(gpucat.io.read(tmp_path / "a.png").pixels, gpucat.io.read(tmp_path / "a.jpg").pixels)
