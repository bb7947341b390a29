"""A coupled-line band-pass filter: tune it, then find its yield."""

from pathlib import Path

import coupline as cl

tuned = cl.optimize(cl.read(Path(__file__).with_name("bandpass.cir")))
print(tuned)
tuned.netlist.save("bandpass-tuned.cir")

boards = cl.estimate_yield(tuned.netlist, trials=500, seed=1)
print(boards)
cl.plot_envelope(boards).figure.savefig("bandpass.png", dpi=100)
