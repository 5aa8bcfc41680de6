model funding.mod;

subject to Reserve {n in DECISION_NODES}: Hold[n,'cash'] >= 0.05 * Wealth[n];
