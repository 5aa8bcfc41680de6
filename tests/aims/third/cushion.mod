# A fund that wants a cushion: a share of its assets that is not owed to anyone.

model assets.mod;

param cushion_goal >= 0, < 1;                         # share of the assets
param discount {NODES} > 0;

var Cushion {NODES};                                  # assets less liabilities, money
var CushionGap {NODES} >= 0;                          # money short of the goal

subject to NoPayment {n in DECISION_NODES}:
    PaidOut[n] = 0;

subject to CushionSize {n in NODES}:
    Cushion[n] = Wealth[n] - reserves[n];

subject to CushionGoal {n in NODES}:
    CushionGap[n] >= cushion_goal * Wealth[n] - Cushion[n];

maximize ExpectedCushion:
    sum {n in FUTURE_NODES} probability[n] * discount[n] * (Cushion[n] - 5 * CushionGap[n])
    / reserves[root];
