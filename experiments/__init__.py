"""The benchmarking harness behind the `smcc-bench` command."""
