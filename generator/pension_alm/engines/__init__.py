"""Running a model on either engine: AMPL, or the built-in translator and its solvers."""
