"""Two devices: their memory, streams, events and kernel launches."""

import ctypes
import itertools
import os
import threading
import time
from collections import Counter, deque
from typing import NamedTuple

from cupy_backends.cuda.api import driver, runtime

from tests.cuda_sim import compiler, ptx

DEVICES, PINNED, POISON = 2, -1, 0xCD
OUT_OF_MEMORY, INVALID_DEVICE, INVALID_HANDLE, NOT_READY, ILLEGAL_ADDRESS = 2, 101, 400, 600, 700
ATTRIBUTES = {1: 1024, 10: 32, 16: 4, 75: 8, 76: 6}  # threads a block, warp size, multiprocessors, and sm_86

# "old" is sm_61, and "full" has no free memory. With "first forbidden", setting GPU 0 ends the process.
FLAW = os.environ.get("GPUCAT_SIMULATED_FLAW")
if FLAW == "old":
    ATTRIBUTES |= {75: 6, 76: 1}

# What tests may set and read.
capacity = dict.fromkeys(range(DEVICES), 0 if FLAW == "full" else 2 << 30) | {PINNED: 2 << 30}
calls = Counter()
launches = []

_local, _lock, _numbers = threading.local(), threading.RLock(), itertools.count(16)
_objects, _memory = {}, {}


class Allocation(NamedTuple):
    size: int
    owner: int  # a device, or PINNED
    buffer: object


class Launch(NamedTuple):
    name: str
    device: int
    stream: int


class Stream:
    """Work is queued, and runs only as far as something waits for it."""

    def __init__(self, device, blocking):
        self.device, self.blocking, self.queue, self.finished = device, blocking, deque(), 0

    def mark(self):
        return self, self.finished + len(self.queue)

    def enqueue(self, work):
        with _lock:  # the default stream and the blocking ones of its device wait for each other
            default = _default[self.device]
            others = (
                [each for each in _streams() if each.blocking and each.device == self.device]
                if self is default
                else [default] * self.blocking
            )
            marks = [other.mark() for other in others if other is not self]
            self.queue.append(lambda: ([_reach(mark) for mark in marks], work()))


_default = [Stream(device, True) for device in range(DEVICES)]


def _streams():
    return _default + [each for each in list(_objects.values()) if isinstance(each, Stream)]


def _current():
    return getattr(_local, "device", 0)


def _set_device(device):
    if device not in range(DEVICES):
        raise runtime.CUDARuntimeError(INVALID_DEVICE)
    if FLAW == "first forbidden" and not device:
        os._exit(99)
    _local.device = device


def _stream(handle):
    return _default[_current()] if handle in (0, 1) else _objects[handle]


def _new(thing):
    _objects[handle := next(_numbers)] = thing
    return handle


def _reach(mark):
    stream, count = mark
    with _lock:
        while stream.finished < count:
            stream.finished += 1
            stream.queue.popleft()()


def _wait(*marks):
    calls["waits"] += 1
    for mark in marks:
        _reach(mark)


def _synchronize_stream(handle):
    _stream(handle).enqueue(lambda: None)
    _wait(_stream(handle).mark())


def _synchronize():
    _wait(*(stream.mark() for stream in _streams()))


def _allocate(size, owner):
    calls["pinned allocations" if owner == PINNED else "allocations"] += 1
    if size + sum(each.size for each in list(_memory.values()) if each.owner == owner) > capacity[owner]:
        raise runtime.CUDARuntimeError(OUT_OF_MEMORY)
    buffer = ctypes.create_string_buffer(size + 512)
    address = -(-ctypes.addressof(buffer) // 512) * 512
    ctypes.memset(address, POISON, size)
    _memory[address] = Allocation(size, owner, buffer)
    return address


def _free(address):
    _synchronize()
    del _memory[address]


def _owner(address, size=1):
    """None for ordinary host memory."""
    for start, allocation in list(_memory.items()):
        if start <= address < start + allocation.size:
            if address + size > start + allocation.size:
                raise runtime.CUDARuntimeError(ILLEGAL_ADDRESS)
            return allocation.owner
    return None


def _memory_type(address):
    return {None: 0, PINNED: 1}.get(_owner(address), 2)


def _copy_async(target, source, size, kind, handle):
    owners = _owner(target, size), _owner(source, size)
    calls["bytes to the host"] += size * (owners[0] in (None, PINNED))
    _stream(handle).enqueue(lambda: ctypes.memmove(target, source, size))
    if None in owners:  # with pageable memory the call returns only once that memory is free again
        _reach(_stream(handle).mark())


def _copy(target, source, size, kind):
    _copy_async(target, source, size, kind, 0)
    _synchronize_stream(0)


def _fill_async(address, value, size, handle=0):
    _owner(address, size)
    _stream(handle).enqueue(lambda: ctypes.memset(address, value, size))


def _record(event, handle):
    if _stream(handle).device != _current():  # an event is of the device that was current when it was made
        raise runtime.CUDARuntimeError(INVALID_HANDLE)
    stamp = []
    _stream(handle).enqueue(lambda: stamp.append(time.perf_counter()))
    _objects[event] = _stream(handle).mark(), stamp


def _new_event(_flags=0):
    return _new(((_default[0], 0), []))


def _wait_for_event(handle, event, _flags=0):
    calls["waits between streams"] += 1
    mark = _objects[event][0]
    _stream(handle).enqueue(lambda: _reach(mark))


def _query(mark):
    return 0 if mark[0].finished >= mark[1] else NOT_READY


def _load(image):
    source, parameters = ptx.translate(image.decode())
    calls["modules"] += 1
    return _new((compiler.load(source), parameters))


def _launch(function, *arguments):
    (library, parameters), name = _objects[function]
    shape, handle, pointers = arguments[:6], arguments[7], ctypes.cast(arguments[8], ctypes.POINTER(ctypes.c_void_p))
    stream = _stream(handle)
    if stream.device != _current():
        raise driver.CUDADriverError(INVALID_HANDLE)
    launches.append(Launch(name, stream.device, handle))
    values = [
        ctypes.create_string_buffer(ctypes.string_at(pointers[n], size), size)
        for n, size in enumerate(parameters[name])
    ]

    def run():
        visible = [(start, each) for start, each in list(_memory.items()) if each.owner in (stream.device, PINNED)]
        ranges = [bound for start, each in visible for bound in (start, start + each.size)]
        words = [
            (ctypes.c_uint64 * (len(items) + 1))(*items) for items in (shape, [*map(ctypes.addressof, values)], ranges)
        ]
        if library[f"run_{name}"](*words):
            raise runtime.CUDARuntimeError(ILLEGAL_ADDRESS)

    stream.enqueue(run)


def _nothing(*_):
    return None


API = {
    runtime: {
        "_ensure_context": _nothing,
        "driverGetVersion": lambda: 13000,
        "getDevice": _current,
        "setDevice": _set_device,
        "getDeviceCount": lambda: DEVICES,
        "getDeviceProperties": lambda n: {
            "name": b"Simulated GPU",
            "major": ATTRIBUTES[75],
            "minor": ATTRIBUTES[76],
            "totalGlobalMem": capacity[n],
        },
        "deviceGetAttribute": lambda attribute, _: ATTRIBUTES[attribute],
        "deviceCanAccessPeer": lambda *_: 0,
        "deviceSynchronize": _synchronize,
        "malloc": lambda size: _allocate(size, _current()),
        "hostAlloc": lambda size, _: _allocate(size, PINNED),
        "free": _free,
        "freeHost": _free,
        "memcpy": _copy,
        "memcpyAsync": _copy_async,
        "memset": _fill_async,
        "memsetAsync": _fill_async,
        "pointerGetMemoryType": _memory_type,
        "pointerGetAttributes": lambda p: runtime.PointerAttributes(max(_owner(p) or 0, 0), p, p, _memory_type(p)),
        "streamCreate": lambda: _new(Stream(_current(), True)),
        "streamCreateWithFlags": lambda flags: _new(Stream(_current(), not flags)),
        "streamCreateWithPriority": lambda flags, _: _new(Stream(_current(), not flags)),
        "streamDestroy": _nothing,
        "streamGetDevice": lambda handle: _stream(handle).device,
        "streamIsCapturing": lambda _: 0,
        "streamQuery": lambda handle: _query(_stream(handle).mark()),
        "streamSynchronize": _synchronize_stream,
        "streamWaitEvent": _wait_for_event,
        "eventCreate": _new_event,
        "eventCreateWithFlags": _new_event,
        "eventDestroy": _nothing,
        "eventRecord": _record,
        "eventQuery": lambda event: _query(_objects[event][0]),
        "eventSynchronize": lambda event: _wait(_objects[event][0]),
        "eventElapsedTime": lambda start, end: 1000 * (_objects[end][1][0] - _objects[start][1][0]),
    },
    driver: {
        "moduleLoadData": _load,
        "moduleGetFunction": lambda module, name: _new((_objects[module], name)),
        "moduleUnload": _nothing,
        "launchKernel": _launch,
    },
}
