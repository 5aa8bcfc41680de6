# The scenario tree and the management of the assets: the block that alm.mod and funding.mod
# share. It has no objective. The section numbers and the symbols in the comments are those
# of Hilli, Koivu, Pennanen and Ranne (2007).
#
# The program is in node form. Each node of the scenario tree has its own decisions, and
# they depend only on the path from the root, so nonanticipativity needs no constraints.
#
# "Money" is the unit of the case, such as millions of euros. Every number comes from the data.


### The scenario tree (section 4) #########################################################

set NODES;
param root in NODES;                                  # today
set FUTURE_NODES := NODES diff {root};

param parent {FUTURE_NODES} in NODES;
set DECISION_NODES := setof {n in FUTURE_NODES} parent[n];    # t = 0 .. T-1
set LEAVES := NODES diff DECISION_NODES;                      # t = T: no rebalancing

param stage {NODES} integer, >= 0;                    # t
param probability {NODES} > 0, <= 1;                  # unconditional
param period {NODES} > 0;                             # tau: years since the parent; at the
                                                      # root, the years of trading allowed
param reserves {NODES} >= 0;                          # L: technical reserves, money
param cash_flow {NODES};                              # F: contributions less pensions over
                                                      # the period just ended, money

param tolerance > 0;                                  # rounding that the checks let pass

check: root in DECISION_NODES;
check {n in FUTURE_NODES}: stage[n] = stage[parent[n]] + 1;
check: abs(sum {n in LEAVES} probability[n] - 1) <= tolerance;


### Asset management (section 2.1) ########################################################

set ASSETS;                                           # J
set LOANS within ASSETS;                              # policyholders decide on these
set TRADED := ASSETS diff LOANS;

param growth {FUTURE_NODES, ASSETS} >= 0;             # R: value now of 1 held at the parent
param dividend {FUTURE_NODES, ASSETS};                # D: cash income from that 1

param opening {ASSETS} >= 0;                          # h0: holdings before trading, money
param previous_bonus >= 0;                            # H(-1): due today, money
param loan_share {LOANS} >= 0;                        # loans as a share of the reserves

param buy_cost {TRADED} >= 0;                         # cp: share of the amount traded
param sell_cost {TRADED} >= 0, < 1;                   # cs
param min_weight {TRADED} >= 0;                       # l: share of wealth (Table 1)
param max_weight {j in TRADED} >= min_weight[j], <= 1;    # u
param max_buy {TRADED} >= 0;                          # bp: share of wealth a year (Table 2)
param max_sell {TRADED} >= 0;                         # bs

check: sum {j in TRADED} min_weight[j] <= 1 + tolerance;

set CASE_GROUPS default {};                           # sums of weights that have limits
param in_case_group {CASE_GROUPS, ASSETS} binary, default 0;
param case_group_min {CASE_GROUPS} >= 0, default 0;   # share of wealth
param case_group_max {g in CASE_GROUPS} >= case_group_min[g], <= 1, default 1;

var Hold {DECISION_NODES, ASSETS};                    # h: holdings after trading, money
var Buy {DECISION_NODES, TRADED} >= 0;                # p: money
var Sell {DECISION_NODES, TRADED} >= 0;               # s: money
var PaidOut {DECISION_NODES};                         # H: money a year over the next period,
                                                      # as the model's own rules set it
var Wealth {NODES};                                   # w: money

# Where a limit cannot be kept, it gives way by LimitGap, ForcedSale or ForcedPurchase, and the
# budget by CashRelief. With all of these at 0, the constraints below are the paper's.
model soft_limits.mod;

subject to OpeningInventory {j in TRADED}:
    Hold[root,j] = opening[j] + Buy[root,j] - Sell[root,j];

subject to Inventory {n in DECISION_NODES diff {root}, j in TRADED}:
    Hold[n,j] = growth[n,j] * Hold[parent[n],j] + Buy[n,j] - Sell[n,j];

subject to Lending {n in DECISION_NODES, j in LOANS}:
    Hold[n,j] = loan_share[j] * reserves[n];

# Today's income is all spent, and later spending is at most income.
# A change in the loans passes through at no cost.
subject to OpeningBudget:
      sum {j in TRADED} (1 + buy_cost[j]) * Buy[root,j]
    + sum {j in LOANS} (Hold[root,j] - opening[j])
    + previous_bonus
    =
      sum {j in TRADED} (1 - sell_cost[j]) * Sell[root,j]
    + (cash_flow[root] + CashRelief[root]);

subject to Budget {n in DECISION_NODES diff {root}}:
      sum {j in TRADED} (1 + buy_cost[j]) * Buy[n,j]
    + sum {j in LOANS} (Hold[n,j] - growth[n,j] * Hold[parent[n],j])
    + period[n] * PaidOut[parent[n]]
    <=
      sum {j in TRADED} (1 - sell_cost[j]) * Sell[n,j]
    + sum {j in ASSETS} dividend[n,j] * Hold[parent[n],j]
    + (cash_flow[n] + CashRelief[n]);

subject to TotalWealth {n in DECISION_NODES}:
    Wealth[n] = sum {j in ASSETS} Hold[n,j];

subject to FinalWealth {n in LEAVES}:
    Wealth[n] = sum {j in ASSETS} (growth[n,j] + dividend[n,j]) * Hold[parent[n],j]
              + cash_flow[n] - period[n] * PaidOut[parent[n]];

subject to BuyLimit {n in DECISION_NODES, j in TRADED}:
    Buy[n,j] <= period[n] * max_buy[j] * Wealth[n]
              + (if (n,j) in FORCED_PURCHASES then ForcedPurchase[n,j]);

# Forced sales come on top of the others, so what they take still counts as wealth here.
subject to SellLimit {n in DECISION_NODES, j in TRADED}:
    Sell[n,j] <= period[n] * max_sell[j] * (Wealth[n] + AllForcedSales[n])
               + (if (n,j) in FORCED_SALES then ForcedSale[n,j]);

subject to MinWeight {n in DECISION_NODES, j in TRADED}:
    Hold[n,j] >= min_weight[j] * Wealth[n]
               - (if (n,floor_key[j]) in LIMIT_GAPS then LimitGap[n,floor_key[j]]);

subject to MaxWeight {n in DECISION_NODES, j in TRADED}:
    Hold[n,j] <= max_weight[j] * Wealth[n]
               + (if (n,cap_key[j]) in LIMIT_GAPS then LimitGap[n,cap_key[j]]);

subject to CaseGroupMin {n in DECISION_NODES, g in CASE_GROUPS: case_group_min[g] > 0}:
    sum {j in ASSETS} in_case_group[g,j] * Hold[n,j] >= case_group_min[g] * Wealth[n]
        - (if (n,group_floor_key[g]) in LIMIT_GAPS then LimitGap[n,group_floor_key[g]]);

subject to CaseGroupMax {n in DECISION_NODES, g in CASE_GROUPS: case_group_max[g] < 1}:
    sum {j in ASSETS} in_case_group[g,j] * Hold[n,j] <= case_group_max[g] * Wealth[n]
        + (if (n,group_cap_key[g]) in LIMIT_GAPS then LimitGap[n,group_cap_key[g]]);
