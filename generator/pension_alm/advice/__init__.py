"""From a solution to advice: the trades, their comparison with today's mix, and the cautions."""
