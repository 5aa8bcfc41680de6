"""Every tolerance of the conic layer, with the reason for its value. All are relative."""

# What an answer must meet, on the program as it was given.

PRIMAL_TOLERANCE = 1e-7
"""A row's violation, over the size of its terms: a cent in 100,000."""

DUAL_TOLERANCE = 1e-6
"""A column's reduced cost, over the size of its terms. Interior-point duals are about a digit
rougher than the values, and what their error is worth counts in the gap as well."""

GAP_TOLERANCE = 1e-7
"""The objective's error, over the size of its terms. It leaves a digit to spare for the next."""

OBJECTIVE_TOLERANCE = 1e-6
"""The objective's error, over its own value. It matters where large terms nearly cancel."""

ZERO_OBJECTIVE_TOLERANCE = 1e-12
"""An objective counts as zero if it and its error are about this small beside its terms. No error
is small beside zero itself, and this is what polishing reaches as a rule."""

CERTIFICATE_TOLERANCE = 1e-7
"""The residual of a proof of infeasibility or unboundedness: as strict as for a solution."""

CERTIFICATE_MARGIN = 1e-9
"""The least contradiction that a proof must reach. Rows that miss each other by less can be
met within the primal tolerance."""

INACCURATE_FACTOR = 1e4
"""A point that misses the tolerances by at most this factor is `inaccurate`, not a `failure`."""

# What the solvers are asked for, on the scaled program.

QOCO_TOLERANCE = 2e-8
"""The loosest at which QOCO's answers to pension programs pass the check as a rule."""

CLARABEL_TOLERANCE = 1e-10
"""The same for Clarabel. Asking for 1e-9 saves one iteration, but often fails the check."""

TIGHT_TOLERANCE = 1e-12
"""For small programs and later attempts. A solver that cannot reach it goes as far as it can."""

# What counts as rounding.

SUM_ROUNDING = 1e-15
"""The error of a short floating-point sum, over its terms: a few units in the last place."""

CANCELLATION_TOLERANCE = 1e-13
"""What is left when terms cancel, after several steps that each round. It is taken for zero."""

SLACK_ROUNDING = 1e-11
"""A slack this small beside its row's terms is the solver's noise, and no guide to a unit."""

EMPTY_ROW_TOLERANCE = 1e-10
"""What a scaled row may miss by when presolve has taken out all its entries."""

ZERO_THRESHOLDS = (1e-11, 1e-9, 1e-7, 1e-5)
"""An interior-point method never reaches zero. If its point fails the check, scaled values below
each of these in turn are set to zero, and the point is checked again."""

POWER_ZERO_THRESHOLDS = (1e-3, 0.3)
"""The same at the tip of a power cone, where a value is as rough as a root of the tolerance:
0.1 for a tenth power."""

CORRECTION_ROUNDING = 1e-8
"""In iterative refinement, a move below this share of the worst violation is the solver's noise."""

PIVOT_TOLERANCE = 1e-2
"""The least pivot of a substitution, in a scaled row. Each loses at most two digits."""

# What counts as negligible when sizes are measured.

SIGNIFICANT_SHARE = 1e-3
"""Terms below this share of their row's constant leave it slack, and it says nothing of their
size. A constant below this share of the row's terms says nothing either."""

NEGLIGIBLE_ENTRY = 1e-6
"""A term below this share of the largest in its row, such as a coefficient that is rounding
noise, is ignored in choosing units. The solver and the check still see it."""

OBJECTIVE_SIZE_FLOOR = 1e-2
"""The objective's size is that of the smaller of its primal and dual sums of terms, but at least
this share of the larger, since the smaller may vanish."""

CONE_TIP_FLOOR = 1e-3
"""At the tip of a cone every term vanishes. A row there has this share of its natural size."""

NEGLIGIBLE_COST = 1e-9
"""In a program with cones, a costless column's reduced cost is excused if, over the column's
whole size, it is worth less than this share of the objective: a hundredth of the gap."""

LOST_DUAL_RATIO = 1e-12
"""Of the two duals of a rotated cone, one below this share of the other has no digits left."""
