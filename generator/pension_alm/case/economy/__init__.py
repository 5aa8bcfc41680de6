"""The [economy] of a case: which model its keys state, the files that it names, its defaults."""
