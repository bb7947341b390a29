"""Timing, and the line that each benchmark prints."""

import time


def best(work, seconds=1.0, fewest=3, first=0):
    """The shortest time of work(k), where k is new on every call, and its result for the first k."""
    result, times, start = work(first), [], time.perf_counter()
    while len(times) < fewest or time.perf_counter() - start < seconds:
        before = time.perf_counter()
        work(first + len(times) + 1)
        times.append(time.perf_counter() - before)
    return min(times), result


def race(ours, peer, rounds=3):
    """Both in turn, so that a change in the machine's speed meets both: the two times, and the two results."""
    laps = [(best(ours, 0.4, first=1000 * k), best(peer, 0.4, 1, 1000 * k)) for k in range(rounds)]
    return *(min(lap[side][0] for lap in laps) for side in (0, 1)), laps[0][0][1], laps[0][1][1]


def once(work):
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def ratio(name, ours, peer_name, peer, target, apart=None):
    agreement = "" if apart is None else f", results {apart:.0e} apart"
    aim = f"; target {target}" if target else ""
    print(f"{name}: {1e3 * ours:.3g} ms, {peer / ours:.3g} x {peer_name} ({1e3 * peer:.4g} ms{agreement}){aim}")
