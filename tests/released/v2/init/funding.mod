# Asset-liability management of a pension fund that aims at a funding ratio.
#
# The funding ratio is the assets over the value of the liabilities. Falling short of a target
# ratio costs more and more, and a surplus is worth less and less, as in A. Geyer and W. T. Ziemba,
# "The Innovest Austrian pension fund financial planning model InnoALM" (2008). The sponsor's
# extra contributions follow R. Kouwenberg, "Scenario generation and stochastic programming
# models for asset liability management" (2001).
#
# A case chooses this model with objective.kind = "funding". It is a linear program. Its
# `reserves` are the value of the liabilities, which may run off to zero.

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

var Hold {DECISION_NODES, ASSETS};                    # h: holdings after trading, money
var Buy {DECISION_NODES, TRADED} >= 0;                # p: money
var Sell {DECISION_NODES, TRADED} >= 0;               # s: money
var PaidOut {DECISION_NODES};                         # H: money a year over the next period,
                                                      # as the model's own rules set it
var Wealth {NODES};                                   # w: money

subject to OpeningInventory {j in TRADED}:
    Hold[root,j] = opening[j] + Buy[root,j] - Sell[root,j];

subject to Inventory {n in DECISION_NODES diff {root}, j in TRADED}:
    Hold[n,j] = growth[n,j] * Hold[parent[n],j] + Buy[n,j] - Sell[n,j];

subject to Lending {n in DECISION_NODES, j in LOANS}:
    Hold[n,j] = loan_share[j] * reserves[n];

# Spending is at most income. A change in the loans passes through at no cost.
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

subject to TotalWealth {n in DECISION_NODES}:
    Wealth[n] = sum {j in ASSETS} Hold[n,j];

subject to FinalWealth {n in LEAVES}:
    Wealth[n] = sum {j in ASSETS} (growth[n,j] + dividend[n,j]) * Hold[parent[n],j]
              + cash_flow[n] - period[n] * PaidOut[parent[n]];

subject to BuyLimit {n in DECISION_NODES, j in TRADED}:
    Buy[n,j] <= period[n] * max_buy[j] * Wealth[n];

subject to SellLimit {n in DECISION_NODES, j in TRADED}:
    Sell[n,j] <= period[n] * max_sell[j] * Wealth[n];


### Limits on weights (section 2.1) #######################################################

set CASE_GROUPS default {};                           # sums of weights that have limits
param in_case_group {CASE_GROUPS, ASSETS} binary, default 0;
param case_group_min {CASE_GROUPS} >= 0, default 0;   # share of wealth
param case_group_max {g in CASE_GROUPS} >= case_group_min[g], <= 1, default 1;

# Markets can move a weight further from its limit than trading can bring it back. There the
# limit is eased, and the plan must instead use up all that moves the weight toward it. Where
# that is so is not a convex question, so pension-alm finds out by solving repeatedly, and ends
# alm.dat with the sets below. A side is 1 for a floor or a purchase, and -1 for a cap or a sale.
set EMPTY_PAIRS := (1..0) cross (1..0);               # empty; GLPK's {} has one dimension
set EMPTY_TRIPLES := EMPTY_PAIRS cross (1..0);

# The limits that are not imposed.
set EASED_WEIGHTS within DECISION_NODES cross TRADED cross {1, -1}, default EMPTY_TRIPLES;
set EASED_GROUPS within DECISION_NODES cross CASE_GROUPS cross {1, -1}, default EMPTY_TRIPLES;

# What is used up: limits with no room to spare, trades at their limit, and classes sold out.
set NO_ROOM_WEIGHTS within DECISION_NODES cross TRADED cross {1, -1}, default EMPTY_TRIPLES;
set NO_ROOM_GROUPS within DECISION_NODES cross CASE_GROUPS cross {1, -1}, default EMPTY_TRIPLES;
set FULL_PACE_TRADES within DECISION_NODES cross TRADED cross {1, -1}, default EMPTY_TRIPLES;
set SOLD_OUT_HOLDINGS within DECISION_NODES cross TRADED, default EMPTY_PAIRS;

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

subject to NoRoomWeight {(n,j,s) in NO_ROOM_WEIGHTS}:
    s * Hold[n,j] <= (if s = 1 then min_weight[j] else -max_weight[j]) * Wealth[n];

subject to NoRoomGroup {(n,g,s) in NO_ROOM_GROUPS}:
    s * sum {j in ASSETS} in_case_group[g,j] * Hold[n,j]
    <= (if s = 1 then case_group_min[g] else -case_group_max[g]) * Wealth[n];

subject to FullPaceTrade {(n,j,s) in FULL_PACE_TRADES}:
    s * (Buy[n,j] - Sell[n,j])
    >= period[n] * (if s = 1 then max_buy[j] else max_sell[j]) * Wealth[n];

subject to SoldOutHolding {(n,j) in SOLD_OUT_HOLDINGS}:
    Hold[n,j] <= 0;


### Money that must be spent ##############################################################

# The budgets let money go unspent, and buying and selling one class at once burns it in costs.
# Where an optimum does either, pension-alm solves again with the data below, which forbid both.
set FULLY_SPENT_NODES within DECISION_NODES, default {};
set ONE_WAY_TRADES within DECISION_NODES cross TRADED cross {1, -1}, default EMPTY_TRIPLES;

# What a variant's own budget spends besides, such as a fee: money at the root, and later a
# share of the parent's wealth.
param fully_spent_besides {FULLY_SPENT_NODES} default 0;

subject to FullySpent {n in FULLY_SPENT_NODES}:
    Wealth[n] + sum {j in TRADED} (buy_cost[j] * Buy[n,j] + sell_cost[j] * Sell[n,j])
    >= cash_flow[n] + (
        if n = root then sum {j in ASSETS} opening[j] - previous_bonus - fully_spent_besides[n]
        else sum {j in ASSETS} (growth[n,j] + dividend[n,j]) * Hold[parent[n],j]
           - period[n] * PaidOut[parent[n]] - fully_spent_besides[n] * Wealth[parent[n]]);

subject to OneWayTrade {(n,j,s) in ONE_WAY_TRADES}:
    (if s = 1 then Sell[n,j] else Buy[n,j]) = 0;



check: reserves[root] > 0;


### Extra contributions from the sponsor ##################################################

param sponsor_cap >= 0;                               # share of the liabilities a year
param previous_sponsor >= 0;                          # paid until today, money a year

var Sponsor {DECISION_NODES} >= 0;                    # money a year, over the next period
var SponsorChange {DECISION_NODES} >= 0;              # the size of its rise or fall

subject to SponsorPayment {n in DECISION_NODES}:
    PaidOut[n] = -Sponsor[n];

subject to SponsorLimit {n in DECISION_NODES}:
    Sponsor[n] <= sponsor_cap * reserves[n];

subject to SponsorStep {n in DECISION_NODES, direction in {1, -1}}:
    SponsorChange[n] >=
    direction * (Sponsor[n] - (if n = root then previous_sponsor else Sponsor[parent[n]]));


### The funding position ##################################################################

param target_ratio > 0;                               # the funding ratio aimed at

var Surplus {NODES};                                  # assets less liabilities, money
var TargetGap {NODES};                                # money short of the target; below 0 if
                                                      # the fund is above it

subject to FundingSurplus {n in NODES}:
    Surplus[n] = Wealth[n] - reserves[n];

subject to FundingTarget {n in NODES}:
    TargetGap[n] = (target_ratio - 1) * reserves[n] - Surplus[n];


### The objective #########################################################################

# The utility of the funding ratio is 0 at the target. It is the least of the lines below, so the
# penalty on a shortfall is convex, and the reward for a surplus concave.
set SHORTFALL_PIECES;
param shortfall_slope {SHORTFALL_PIECES} > 0;         # utility lost for each unit short
param shortfall_intercept {SHORTFALL_PIECES} >= 0;

set SURPLUS_PIECES;
param surplus_slope {SURPLUS_PIECES} > 0;             # utility gained for each unit over
param surplus_intercept {SURPLUS_PIECES} >= 0;

check {p in SHORTFALL_PIECES, q in SURPLUS_PIECES}: surplus_slope[q] <= shortfall_slope[p];

var Utility {FUTURE_NODES};                           # times the liabilities, so money

subject to ShortfallPenalty {n in FUTURE_NODES, p in SHORTFALL_PIECES}:
    Utility[n] <= shortfall_intercept[p] * reserves[n] - shortfall_slope[p] * TargetGap[n];

subject to SurplusReward {n in FUTURE_NODES, p in SURPLUS_PIECES}:
    Utility[n] <= surplus_intercept[p] * reserves[n] - surplus_slope[p] * TargetGap[n];

param sponsor_cost >= 0;                              # utility lost for each unit paid in
param sponsor_change_cost >= 0;                       # and for each unit of change a year

param discount {NODES} > 0;

# What one unit of money at a node adds to the objective.
param worth {n in NODES} := probability[n] * discount[n] / reserves[root];

# A node's utility counts for the share of the horizon that its period covers.
param horizon := sum {n in FUTURE_NODES} probability[n] * period[n];    # years

maximize ExpectedUtility:
      sum {n in FUTURE_NODES} worth[n] * period[n] * (
          Utility[n] / horizon - sponsor_cost * Sponsor[parent[n]])
    - sum {n in DECISION_NODES} worth[n] * sponsor_change_cost * SponsorChange[n];
