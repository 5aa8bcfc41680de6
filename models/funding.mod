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

model assets.mod;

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

# The last term is 0 unless a limit is missed: see soft_limits.mod.
subject to FundingSurplus {n in NODES}:
    Surplus[n] = Wealth[n] - reserves[n]
               - limit_charge_factor[n] * LimitCharge[last_decision[n]];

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
