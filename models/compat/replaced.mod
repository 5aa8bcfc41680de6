# The statements of release 0.2 that have a new form. Where a model has one of them word for word,
# pension-alm reads the shipped statement of that name in its place. This file is never solved.

subject to OpeningBudget:
      sum {j in TRADED} (1 + buy_cost[j]) * Buy[root,j]
    + sum {j in LOANS} (Hold[root,j] - opening[j])
    + previous_bonus
    <=
      sum {j in TRADED} (1 - sell_cost[j]) * Sell[root,j]
    + cash_flow[root];

subject to Budget {n in DECISION_NODES diff {root}}:
      sum {j in TRADED} (1 + buy_cost[j]) * Buy[n,j]
    + sum {j in LOANS} (Hold[n,j] - growth[n,j] * Hold[parent[n],j])
    + period[n] * PaidOut[parent[n]]
    <=
      sum {j in TRADED} (1 - sell_cost[j]) * Sell[n,j]
    + sum {j in ASSETS} dividend[n,j] * Hold[parent[n],j]
    + cash_flow[n];

subject to BuyLimit {n in DECISION_NODES, j in TRADED}:
    Buy[n,j] <= period[n] * max_buy[j] * Wealth[n];

subject to SellLimit {n in DECISION_NODES, j in TRADED}:
    Sell[n,j] <= period[n] * max_sell[j] * Wealth[n];

subject to MinWeight {n in DECISION_NODES, j in TRADED}:
    Hold[n,j] >= (if (n,j,1) in EASED_WEIGHTS then 0 else min_weight[j]) * Wealth[n];

subject to MaxWeight {n in DECISION_NODES, j in TRADED}:
    Hold[n,j] <= (if (n,j,-1) in EASED_WEIGHTS then 1 else max_weight[j]) * Wealth[n];

subject to CaseGroupMin {n in DECISION_NODES, g in CASE_GROUPS:
                         case_group_min[g] > 0 and (n,g,1) not in EASED_GROUPS}:
    sum {j in ASSETS} in_case_group[g,j] * Hold[n,j] >= case_group_min[g] * Wealth[n];

subject to CaseGroupMax {n in DECISION_NODES, g in CASE_GROUPS:
                         case_group_max[g] < 1 and (n,g,-1) not in EASED_GROUPS}:
    sum {j in ASSETS} in_case_group[g,j] * Hold[n,j] <= case_group_max[g] * Wealth[n];

subject to SolvencyCapital {n in NODES}:              # section 2.2.1
    Capital[n] = Wealth[n] - (1 - transitory_share) * reserves[n];

subject to FundingSurplus {n in NODES}:
    Surplus[n] = Wealth[n] - reserves[n];
