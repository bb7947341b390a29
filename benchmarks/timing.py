"""Timing, and the line that each benchmark prints."""

import time


def best(work, seconds=1.0, fewest=3):
    """The shortest time of work(k), where k is new on every call, and its result for k = 0."""
    result, times, start = work(0), [], time.perf_counter()
    while len(times) < fewest or time.perf_counter() - start < seconds:
        before = time.perf_counter()
        work(len(times) + 1)
        times.append(time.perf_counter() - before)
    return min(times), result


def once(work):
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def ratio(name, ours, peer_name, peer, target, apart=None):
    agreement = "" if apart is None else f", results {apart:.0e} apart"
    aim = f"; target {target}" if target else ""
    print(f"{name}: {1e3 * ours:.3g} ms, {peer / ours:.3g} x {peer_name} ({1e3 * peer:.4g} ms{agreement}){aim}")
