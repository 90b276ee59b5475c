import threading
import time

from gpucat.batch.workers.budget import Budget, parse_size


def test_work_in_flight_stays_within_the_budget():
    budget, held, peaks = Budget(100), [], []

    def work(need):
        with budget.claim(1) as reserve:
            reserve(need)
            held.append(need)
            time.sleep(0.002)
            peaks.append(list(held))
            held.remove(need)

    threads = [threading.Thread(target=work, args=(need,)) for need in [30, 30, 60, 500, 10, 45, 30, 500, 20] * 3]
    for action in ("start", "join"):
        for thread in threads:
            getattr(thread, action)()
    assert len(peaks) == len(threads)
    assert all(sum(peak) <= 100 or len(peak) == 1 for peak in peaks)
    assert parse_size("1.5 GiB") == parse_size("1536m") == 3 << 29
