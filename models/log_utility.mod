# A logarithmic utility of terminal wealth.
#
# At the horizon, the logarithm of wealth / reserves takes the place of the paper's linear
# reward for solvency capital. Every other term of the objective stays. The charge for missed
# limits is kept outside the logarithm, since it can exceed the wealth.
#
#     pension-alm solve --model log_utility.mod
#
# In AMPL this needs a solver for smooth nonlinear programs, such as Ipopt or SCIP.

model alm.mod;

maximize LogUtility:
    objective_scale * (
          sum {n in LEAVES} probability[n] * discount[n] * log(Wealth[n] / reserves[n])
        - sum {n in LEAVES} worth[n] * limit_charge_factor[n] * LimitCharge[parent[n]]
        - sum {n in NODES} worth[n] * ruin_penalty * RuinShortfall[n]
        + sum {n in DECISION_NODES} worth[n] * (
              Capital[n] + BonusValue[n]
            - target_penalty * TargetShortfall[n]
            - border_penalty * BorderShortfall[n]));

drop ExpectedUtility;
