"""The benchmarks: they measure speed and memory use. `./run bench` runs the main ones."""
