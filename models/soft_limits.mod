# What gives way when the limits of assets.mod cannot be kept. This file is a part of that one.
#
# Markets can move a weight further than trading can bring it back, and payments can exceed what
# the fund may sell. So after today a limit may be missed, and each miss adds to LimitCharge.
# No money moves for that charge. The model's aim deducts it from the wealth that it scores:
#
#     Wealth[n] - limit_charge_factor[n] * LimitCharge[last_decision[n]]
#
# An aim that deducts nothing would miss limits for free, and must leave soft_limits at 0.

param soft_limits binary, default 0;                  # 0 keeps every later limit hard
param soft_payments binary, default 1;                # 0 if Budget lacks CashRelief
param limit_gap_price > 0, <= 1, default 0.25;        # share of a gap that is charged a year
param forced_sale_discount >= 0, < 1, default 0.2;    # share of the amount sold that is lost
set OVERFLOW_CLASSES within TRADED, default {};       # take the cash that no limit has room for

set SOFT_NODES := {n in DECISION_NODES: n != root and soft_limits = 1};


### Gaps to the limits on weights #########################################################

# Each limit goes by its key in the case.
param floor_key {j in TRADED} symbolic := 'assets.' & j & '.min_weight';
param cap_key {j in TRADED} symbolic := 'assets.' & j & '.max_weight';
param group_floor_key {g in CASE_GROUPS} symbolic := 'groups.' & g & '.min_weight';
param group_cap_key {g in CASE_GROUPS} symbolic := 'groups.' & g & '.max_weight';

set WEIGHT_LIMITS :=
          (setof {j in TRADED: min_weight[j] > 0} floor_key[j])
    union (setof {j in TRADED: max_weight[j] < 1} cap_key[j])
    union (setof {g in CASE_GROUPS: case_group_min[g] > 0} group_floor_key[g])
    union (setof {g in CASE_GROUPS: case_group_max[g] < 1} group_cap_key[g]);

# What today's trades can reach is known before the solve. For a limit beyond it, the data gives
# the least gap that they can leave. That depends on the trading costs, through the wealth.
set OUT_OF_REACH_TODAY default {};
param todays_gap_money {OUT_OF_REACH_TODAY};
param todays_gap_share {OUT_OF_REACH_TODAY};

set LIMIT_GAPS := (SOFT_NODES cross WEIGHT_LIMITS) union ({root} cross OUT_OF_REACH_TODAY);
var LimitGap {LIMIT_GAPS};                            # money below a floor, or above a cap

subject to TodaysLimitGap {k in OUT_OF_REACH_TODAY}:
    LimitGap[root,k] = todays_gap_money[k] + todays_gap_share[k] * Wealth[root];

subject to LaterLimitGap {n in SOFT_NODES, k in WEIGHT_LIMITS}:
    LimitGap[n,k] >= 0;

subject to GapIsNoShortSale {n in SOFT_NODES, j in TRADED: min_weight[j] > 0}:
    LimitGap[n,floor_key[j]] <= min_weight[j] * Wealth[n];


### Cash that the limits on trades cannot raise or place ##################################

# Pensions less contributions, and what the policyholders newly borrow: money.
param net_payment_due {n in SOFT_NODES} := - cash_flow[n] + sum {j in LOANS} loan_share[j] * (
    reserves[n] - (growth[n,j] + dividend[n,j]) * reserves[parent[n]]);

set PAYING_NODES := {n in SOFT_NODES:
    soft_payments = 1 and (net_payment_due[n] > 0 or exists {j in TRADED} dividend[n,j] < 0)};

# What today's cash forces is known before the solve too: money.
param forced_sale_today {TRADED} >= 0, default 0;
param forced_purchase_today {TRADED} >= 0, default 0;

set FORCED_SALES :=
    (PAYING_NODES cross TRADED) union ({root} cross {j in TRADED: forced_sale_today[j] > 0});
set FORCED_PURCHASES := (SOFT_NODES cross OVERFLOW_CLASSES)
    union ({root} cross {j in TRADED: forced_purchase_today[j] > 0});

var ForcedSale {FORCED_SALES} >= 0;                   # the part of Sell beyond its limit, money
var ForcedPurchase {FORCED_PURCHASES} >= 0;           # the part of Buy beyond its limit, money
var UnmetPayment {n in PAYING_NODES} >= 0, <= max(net_payment_due[n], 0);    # money
var AllForcedSales {DECISION_NODES};                  # money
var CashRelief {DECISION_NODES};                      # what all this adds to the budget, money

subject to ForcedSalesTotal {n in DECISION_NODES}:
    AllForcedSales[n] = sum {(n,j) in FORCED_SALES} ForcedSale[n,j];

subject to ShortageInBudget {n in DECISION_NODES}:
    CashRelief[n] =
    (if n in PAYING_NODES then UnmetPayment[n]) - forced_sale_discount * AllForcedSales[n];

subject to TodaysForcedSale {j in TRADED: forced_sale_today[j] > 0}:
    ForcedSale[root,j] <= forced_sale_today[j];

subject to TodaysForcedPurchase {j in TRADED: forced_purchase_today[j] > 0}:
    ForcedPurchase[root,j] <= forced_purchase_today[j];

# Forced sales raise no more than is paid, and forced purchases place no more than comes in.
subject to ForcedByPayments {n in PAYING_NODES}:
    sum {j in TRADED} (1 - sell_cost[j] - forced_sale_discount) * ForcedSale[n,j]
    <= max(net_payment_due[n], 0) + sum {j in TRADED} max(-dividend[n,j], 0) * Hold[parent[n],j];

subject to ForcedByIncome {n in SOFT_NODES: card(OVERFLOW_CLASSES) > 0}:
    sum {j in OVERFLOW_CLASSES} (1 + buy_cost[j]) * ForcedPurchase[n,j]
    <= max(-net_payment_due[n], 0) + sum {j in TRADED} max(dividend[n,j], 0) * Hold[parent[n],j];


### The charge ############################################################################

set SOFT_STAGES := setof {n in FUTURE_NODES: soft_limits = 1} stage[n];

param stage_years {t in SOFT_STAGES} :=               # of the period that ends at the stage
    sum {n in FUTURE_NODES: stage[n] = t} probability[n] * period[n];

# For 1 of gap, until the next stage. It is below 1, so shrinking the fund to meet a floor does
# not pay.
param limit_gap_charge {t in SOFT_STAGES} :=
    if t + 1 in SOFT_STAGES then 1 - (1 - limit_gap_price) ^ stage_years[t+1];

# A forced sale can close the gaps to the caps on one class, and to the floors under another.
param most_limits_met_by_a_sale :=
      (max {j in TRADED} (
          (if max_weight[j] < 1 then 1)
        + sum {g in CASE_GROUPS: case_group_max[g] < 1} in_case_group[g,j]))
    + (max {j in TRADED} (
          (if min_weight[j] > 0 then 1)
        + sum {g in CASE_GROUPS: case_group_min[g] > 0} in_case_group[g,j]));

# It costs more than all those gaps, so it is a last resort.
param forced_sale_charge {t in SOFT_STAGES} :=
    1 + most_limits_met_by_a_sale * sum {u in SOFT_STAGES: u >= t} limit_gap_charge[u];

# An unmet payment costs more than the forced sale that would meet it, and than the later payment
# that the same assets could meet instead. So the fund pays for as long as it has anything.
param unmet_payment_charge {t in SOFT_STAGES} :=
    (sum {u in SOFT_STAGES: u >= t and u + 1 in SOFT_STAGES} (2 + forced_sale_charge[u]))
    / max(1 - forced_sale_discount - (max {j in TRADED} sell_cost[j]), 0.1);

param forced_purchase_charge := 0.5;                  # below 1, or throwing the cash away would pay

# A charge grows like a well-invested fund, so that a miss is never a cheap loan.
param limit_charge_interest >= 0, default 0.08;       # a year

var WeightCharge {SOFT_NODES};                        # for a node's gaps, money
var TradeCharge {SOFT_NODES};                         # for its forced trades and unmet payments
var LimitCharge {DECISION_NODES};                     # all charges so far, with their growth

subject to ChargeForWeights {n in SOFT_NODES}:
    WeightCharge[n] = limit_gap_charge[stage[n]] * sum {k in WEIGHT_LIMITS} LimitGap[n,k];

subject to ChargeForTrades {n in SOFT_NODES}:
    TradeCharge[n] = forced_sale_charge[stage[n]] * AllForcedSales[n]
        + (if n in PAYING_NODES then unmet_payment_charge[stage[n]] * UnmetPayment[n])
        + sum {j in OVERFLOW_CLASSES} forced_purchase_charge * ForcedPurchase[n,j];

subject to LimitChargesSoFar {n in DECISION_NODES}:
    LimitCharge[n] = (if n in SOFT_NODES then
        (1 + limit_charge_interest) ^ period[n] * LimitCharge[parent[n]]
        + WeightCharge[n] + TradeCharge[n]);

# A leaf has no charge of its own, but that of its parent has grown.
param last_decision {n in NODES} := if n in LEAVES then parent[n] else n;
param limit_charge_factor {n in NODES} :=
    if n in LEAVES then (1 + limit_charge_interest) ^ period[n] else 1;
