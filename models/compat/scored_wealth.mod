# The wealth less the charges for missed limits. Where a model's objective rests on Wealth and
# deducts no LimitCharge, pension-alm writes this in, and has the objective read it instead.

var ScoredWealth {NODES};                             # money

subject to WealthLessCharges {n in NODES}:
    ScoredWealth[n] = Wealth[n] - limit_charge_factor[n] * LimitCharge[last_decision[n]];
