# Asset-liability management of a Finnish pension insurance company.
#
# After P. Hilli, M. Koivu, T. Pennanen and A. Ranne, "A stochastic programming model for
# asset liability management of a Finnish pension company" (2007). The section numbers and
# the symbols in the comments are the paper's.
#
# All but the constraint RiskCone is linear, and within what GLPK reads.

model assets.mod;

check {n in NODES}: reserves[n] > 0;                  # the objective divides by them


### Bonuses (section 2.1) #################################################################

param pay_bonuses binary;                             # 0 rules out new bonuses (section 5.4)

var Bonus {DECISION_NODES} >= 0;                      # H: money a year, over the next period

subject to BonusPayment {n in DECISION_NODES}:
    PaidOut[n] = Bonus[n];

subject to NoBonus {n in DECISION_NODES: pay_bonuses = 0}:
    Bonus[n] = 0;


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

# The last term is 0 unless a limit is missed: see soft_limits.mod.
subject to SolvencyCapital {n in NODES}:              # section 2.2.1
    Capital[n] = Wealth[n] - (1 - transitory_share) * reserves[n]
               - limit_charge_factor[n] * LimitCharge[last_decision[n]];

subject to FactorExposure {n in DECISION_NODES, k in FACTORS}:
    Exposure[n,k] = sum {j in ASSETS} loading[k,j] * Hold[n,j]
                  + decree_reserve_loading[k] * reserves[n];

subject to RiskCone {n in DECISION_NODES}:
    sum {k in FACTORS} Exposure[n,k]^2 <= Risk[n]^2;

subject to SolvencyBorder {n in DECISION_NODES}:      # the convex form of section 2.2.4
    Border[n] >= mean_weight * (sum {j in ASSETS} decree_mean[j] * Hold[n,j]
                                + decree_reserve_mean * reserves[n])
               + risk_weight * Risk[n];

subject to BorderAboveFloor {n in DECISION_NODES: decree_floor > 0}:
    Border[n] >= decree_floor * Wealth[n];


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
    TargetShortfall[n] >= target_ratio * Border[n] - Capital[n];

subject to BorderZone {n in DECISION_NODES}:
    BorderShortfall[n] >= Border[n] - Capital[n] + Bonus[n] / bonus_cap_rate;

subject to RuinZone {n in NODES}:
    RuinShortfall[n] >= -Capital[n];

subject to BonusUtility {n in DECISION_NODES, p in PIECES}:
    BonusValue[n] <= bonus_intercept[p] * reserves[n] + bonus_slope[p] * Bonus[n];

# `worth` is tiny, and some solvers take tiny costs for zero. A script of your own can raise
# this factor, which moves no decision.
param objective_scale > 0, default 1;

maximize ExpectedUtility:
    objective_scale * (
          sum {n in NODES} worth[n] * (Capital[n] - ruin_penalty * RuinShortfall[n])
        + sum {n in DECISION_NODES} worth[n] * (
              BonusValue[n]
            - target_penalty * TargetShortfall[n]
            - border_penalty * BorderShortfall[n]));
