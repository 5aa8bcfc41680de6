# alm.mod as alm.run gives it to the solver. Written by pension-alm: edit alm.mod instead.
# A factor such as TEN^4 is the unit of a variable or a constraint. The problem is the same.

param TEN default 10; # Asset-liability management of a Finnish pension insurance company.
#
# After P. Hilli, M. Koivu, T. Pennanen and A. Ranne, "A stochastic programming model for
# asset liability management of a Finnish pension company" (2007). The section numbers and
# the symbols in the comments are the paper's.
#
# All but the constraint RiskCone is linear, and within what GLPK reads.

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
    TEN^(-4) * ((TEN^4 * Hold[root,j])) = TEN^(-4) * (opening[j] + (TEN^4 * Buy[root,j]) - (TEN^4 * Sell[root,j]));

subject to Inventory {n in DECISION_NODES diff {root}, j in TRADED}:
    TEN^(-4) * ((TEN^4 * Hold[n,j])) = TEN^(-4) * (growth[n,j] * (TEN^4 * Hold[parent[n],j]) + (TEN^4 * Buy[n,j]) - (TEN^4 * Sell[n,j]));

subject to Lending {n in DECISION_NODES, j in LOANS}:
    TEN^(-4) * ((TEN^4 * Hold[n,j])) = TEN^(-4) * (loan_share[j] * reserves[n]);

# Spending is at most income. A change in the loans passes through at no cost.
subject to OpeningBudget:
      TEN^(-4) * (sum {j in TRADED} (1 + buy_cost[j]) * (TEN^4 * Buy[root,j])
    + sum {j in LOANS} ((TEN^4 * Hold[root,j]) - opening[j])
    + previous_bonus)
    <=
      TEN^(-4) * (sum {j in TRADED} (1 - sell_cost[j]) * (TEN^4 * Sell[root,j])
    + cash_flow[root]);

subject to Budget {n in DECISION_NODES diff {root}}:
      TEN^(-4) * (sum {j in TRADED} (1 + buy_cost[j]) * (TEN^4 * Buy[n,j])
    + sum {j in LOANS} ((TEN^4 * Hold[n,j]) - growth[n,j] * (TEN^4 * Hold[parent[n],j]))
    + period[n] * (TEN^4 * PaidOut[parent[n]]))
    <=
      TEN^(-4) * (sum {j in TRADED} (1 - sell_cost[j]) * (TEN^4 * Sell[n,j])
    + sum {j in ASSETS} dividend[n,j] * (TEN^4 * Hold[parent[n],j])
    + cash_flow[n]);

subject to TotalWealth {n in DECISION_NODES}:
    TEN^(-4) * ((TEN^4 * Wealth[n])) = TEN^(-4) * (sum {j in ASSETS} (TEN^4 * Hold[n,j]));

subject to FinalWealth {n in LEAVES}:
    TEN^(-4) * ((TEN^4 * Wealth[n])) = TEN^(-4) * (sum {j in ASSETS} (growth[n,j] + dividend[n,j]) * (TEN^4 * Hold[parent[n],j])
              + cash_flow[n] - period[n] * (TEN^4 * PaidOut[parent[n]]));

subject to BuyLimit {n in DECISION_NODES, j in TRADED}:
    TEN^(-4) * ((TEN^4 * Buy[n,j])) <= TEN^(-4) * (period[n] * max_buy[j] * (TEN^4 * Wealth[n]));

subject to SellLimit {n in DECISION_NODES, j in TRADED}:
    TEN^(-4) * ((TEN^4 * Sell[n,j])) <= TEN^(-4) * (period[n] * max_sell[j] * (TEN^4 * Wealth[n]));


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
    TEN^(-4) * ((TEN^4 * Hold[n,j])) >= TEN^(-4) * ((if (n,j,1) in EASED_WEIGHTS then 0 else min_weight[j]) * (TEN^4 * Wealth[n]));

subject to MaxWeight {n in DECISION_NODES, j in TRADED}:
    TEN^(-4) * ((TEN^4 * Hold[n,j])) <= TEN^(-4) * ((if (n,j,-1) in EASED_WEIGHTS then 1 else max_weight[j]) * (TEN^4 * Wealth[n]));

subject to CaseGroupMin {n in DECISION_NODES, g in CASE_GROUPS:
                         case_group_min[g] > 0 and (n,g,1) not in EASED_GROUPS}:
    sum {j in ASSETS} in_case_group[g,j] * (TEN^4 * Hold[n,j]) >= case_group_min[g] * (TEN^4 * Wealth[n]);

subject to CaseGroupMax {n in DECISION_NODES, g in CASE_GROUPS:
                         case_group_max[g] < 1 and (n,g,-1) not in EASED_GROUPS}:
    sum {j in ASSETS} in_case_group[g,j] * (TEN^4 * Hold[n,j]) <= case_group_max[g] * (TEN^4 * Wealth[n]);

subject to NoRoomWeight {(n,j,s) in NO_ROOM_WEIGHTS}:
    TEN^(-4) * (s * (TEN^4 * Hold[n,j])) <= TEN^(-4) * ((if s = 1 then min_weight[j] else -max_weight[j]) * (TEN^4 * Wealth[n]));

subject to NoRoomGroup {(n,g,s) in NO_ROOM_GROUPS}:
    s * sum {j in ASSETS} in_case_group[g,j] * (TEN^4 * Hold[n,j])
    <= (if s = 1 then case_group_min[g] else -case_group_max[g]) * (TEN^4 * Wealth[n]);

subject to FullPaceTrade {(n,j,s) in FULL_PACE_TRADES}:
    TEN^(-4) * (s * ((TEN^4 * Buy[n,j]) - (TEN^4 * Sell[n,j])))
    >= TEN^(-4) * (period[n] * (if s = 1 then max_buy[j] else max_sell[j]) * (TEN^4 * Wealth[n]));

subject to SoldOutHolding {(n,j) in SOLD_OUT_HOLDINGS}:
    (TEN^4 * Hold[n,j]) <= 0;


### Money that must be spent ##############################################################

# The budgets let money go unspent, and buying and selling one class at once burns it in costs.
# Where an optimum does either, pension-alm solves again with the data below, which forbid both.
set FULLY_SPENT_NODES within DECISION_NODES, default {};
set ONE_WAY_TRADES within DECISION_NODES cross TRADED cross {1, -1}, default EMPTY_TRIPLES;

# What a variant's own budget spends besides, such as a fee: money at the root, and later a
# share of the parent's wealth.
param fully_spent_besides {FULLY_SPENT_NODES} default 0;

subject to FullySpent {n in FULLY_SPENT_NODES}:
    (TEN^4 * Wealth[n]) + sum {j in TRADED} (buy_cost[j] * (TEN^4 * Buy[n,j]) + sell_cost[j] * (TEN^4 * Sell[n,j]))
    >= cash_flow[n] + (
        if n = root then sum {j in ASSETS} opening[j] - previous_bonus - fully_spent_besides[n]
        else sum {j in ASSETS} (growth[n,j] + dividend[n,j]) * (TEN^4 * Hold[parent[n],j])
           - period[n] * (TEN^4 * PaidOut[parent[n]]) - fully_spent_besides[n] * (TEN^4 * Wealth[parent[n]]));

subject to OneWayTrade {(n,j,s) in ONE_WAY_TRADES}:
    (if s = 1 then (TEN^4 * Sell[n,j]) else (TEN^4 * Buy[n,j])) = 0;



check {n in NODES}: reserves[n] > 0;                  # the objective divides by them


### Bonuses (section 2.1) #################################################################

param pay_bonuses binary;                             # 0 rules out new bonuses (section 5.4)

var Bonus {DECISION_NODES} >= 0;                      # H: money a year, over the next period

subject to BonusPayment {n in DECISION_NODES}:
    TEN^(-4) * ((TEN^4 * PaidOut[n])) = TEN^(-4) * ((TEN^4 * Bonus[n]));

subject to NoBonus {n in DECISION_NODES: pay_bonuses = 0}:
    (TEN^4 * Bonus[n]) = 0;


### Statutory restrictions (section 2.2) ##################################################

param transitory_share >= 0, < 1;                     # cG: other net assets / reserves

param mean_weight;                                    # a
param risk_weight >= 0;                               # b
param decree_mean {ASSETS};                           # m: per cent a year over the
                                                      # technical rate
param decree_covariance {ASSETS, ASSETS};             # sigma: per cent squared

# Solvers recognise a cone only as a sum of squares of single variables. So the data gives
# a square root of the covariance, and the exposure to each of its factors is a variable.
set FACTORS;
param loading {FACTORS, ASSETS};                      # per cent

check {i in ASSETS, j in ASSETS}:
    abs(sum {k in FACTORS} loading[k,i] * loading[k,j] - decree_covariance[i,j])
    <= tolerance * (1 + decree_covariance[i,i] + decree_covariance[j,j]);

# A border from risk classes also counts the risks of the reserves, and has a floor.
param decree_reserve_mean default 0;                  # per cent
param decree_reserve_loading {FACTORS} default 0;     # per cent
param decree_floor >= 0, <= 1, default 0;             # share of wealth

var Capital {NODES};                                  # C: solvency capital, money
var Exposure {DECISION_NODES, FACTORS};               # money times per cent
var Risk {DECISION_NODES} >= 0;                       # at least sqrt(h' sigma h), same unit
var Border {DECISION_NODES};                          # at least B, the solvency border, money

subject to SolvencyCapital {n in NODES}:              # section 2.2.1
    TEN^(-4) * ((TEN^4 * Capital[n])) = TEN^(-4) * ((TEN^4 * Wealth[n]) - (1 - transitory_share) * reserves[n]);

subject to FactorExposure {n in DECISION_NODES, k in FACTORS}:
    TEN^(-5) * ((TEN^4 * Exposure[n,k])) = TEN^(-5) * (sum {j in ASSETS} loading[k,j] * (TEN^4 * Hold[n,j])
                  + decree_reserve_loading[k] * reserves[n]);

subject to RiskCone {n in DECISION_NODES}:
    TEN^(-8) * (sum {k in FACTORS} (TEN^4 * Exposure[n,k])^2) <= TEN^(-8) * ((TEN^4 * Risk[n])^2);

subject to SolvencyBorder {n in DECISION_NODES}:      # the convex form of section 2.2.4
    TEN^(-4) * ((TEN^4 * Border[n])) >= TEN^(-4) * (mean_weight * (sum {j in ASSETS} decree_mean[j] * (TEN^4 * Hold[n,j])
                                + decree_reserve_mean * reserves[n])
               + risk_weight * (TEN^4 * Risk[n]));

subject to BorderAboveFloor {n in DECISION_NODES: decree_floor > 0}:
    (TEN^4 * Border[n]) >= decree_floor * (TEN^4 * Wealth[n]);


### The objective (section 2.3) ###########################################################

param target_ratio >= 1;                              # C/B at which the target zone starts
param bonus_cap_rate > 0;                             # H is at most this share of C - B

param target_penalty >= 0;                            # gamma1
param border_penalty >= 0;                            # gamma2
param ruin_penalty >= 0;                              # gamma3

param discount {NODES} > 0;                           # d
param score_root binary;                              # 0 starts the sum at t = 1

# The utility of the bonus ratio H/L is the least of these lines, hence concave.
set PIECES;
param bonus_slope {PIECES} >= 0;
param bonus_intercept {PIECES} >= 0;

# Only the penalty on BorderShortfall enforces the bonus cap, so no bonus may be worth more.
check {p in PIECES}:
    bonus_slope[p] = 0 or bonus_slope[p] < border_penalty / bonus_cap_rate;

# What one unit of money at a node adds to the objective.
param worth {n in NODES} :=
    (if n = root then score_root else 1) * probability[n] * discount[n] / reserves[n];

# The shortfalls, Risk and Border are bounded from one side only, and float where nothing
# penalises them. Reports show the least values that the constraints allow for the holdings.
var TargetShortfall {DECISION_NODES} >= 0;            # SF1: money
var BorderShortfall {DECISION_NODES} >= 0;            # SF2: money
var RuinShortfall {NODES} >= 0;                       # SF3: money
var BonusValue {DECISION_NODES};                      # L times the utility of H/L, money

subject to TargetZone {n in DECISION_NODES}:
    TEN^(-4) * ((TEN^4 * TargetShortfall[n])) >= TEN^(-4) * (target_ratio * (TEN^4 * Border[n]) - (TEN^4 * Capital[n]));

subject to BorderZone {n in DECISION_NODES}:
    TEN^(-6) * ((TEN^4 * BorderShortfall[n])) >= TEN^(-6) * ((TEN^4 * Border[n]) - (TEN^4 * Capital[n]) + (TEN^4 * Bonus[n]) / bonus_cap_rate);

subject to RuinZone {n in NODES}:
    TEN^(-4) * ((TEN^4 * RuinShortfall[n])) >= TEN^(-4) * (-(TEN^4 * Capital[n]));

subject to BonusUtility {n in DECISION_NODES, p in PIECES}:
    TEN^(-5) * ((TEN^4 * BonusValue[n])) <= TEN^(-5) * (bonus_intercept[p] * reserves[n] + bonus_slope[p] * (TEN^4 * Bonus[n]));

# `worth` is tiny, and some solvers take tiny costs for zero. A script of your own can raise
# this factor, which moves no decision.
param objective_scale > 0, default 1;

maximize ExpectedUtility:
    TEN^1 * (objective_scale * (
          sum {n in NODES} worth[n] * ((TEN^4 * Capital[n]) - ruin_penalty * (TEN^4 * RuinShortfall[n]))
        + sum {n in DECISION_NODES} worth[n] * (
              (TEN^4 * BonusValue[n])
            - target_penalty * (TEN^4 * TargetShortfall[n])
            - border_penalty * (TEN^4 * BorderShortfall[n]))));
