# The sets and constraints with which release 0.2 eased limits. They do nothing while the sets are
# empty. pension-alm writes them into a model that names one of them.

set EMPTY_PAIRS := (1..0) cross (1..0);
set EMPTY_TRIPLES := EMPTY_PAIRS cross (1..0);

# The limits that are not imposed.
set EASED_WEIGHTS within DECISION_NODES cross TRADED cross {1, -1}, default EMPTY_TRIPLES;
set EASED_GROUPS within DECISION_NODES cross CASE_GROUPS cross {1, -1}, default EMPTY_TRIPLES;

# What is used up: limits with no room to spare, trades at their limit, and classes sold out.
set NO_ROOM_WEIGHTS within DECISION_NODES cross TRADED cross {1, -1}, default EMPTY_TRIPLES;
set NO_ROOM_GROUPS within DECISION_NODES cross CASE_GROUPS cross {1, -1}, default EMPTY_TRIPLES;
set FULL_PACE_TRADES within DECISION_NODES cross TRADED cross {1, -1}, default EMPTY_TRIPLES;
set SOLD_OUT_HOLDINGS within DECISION_NODES cross TRADED, default EMPTY_PAIRS;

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
