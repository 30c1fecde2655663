"""One module an algorithm. Each has `run(problem, control, **options) -> Solution`."""
