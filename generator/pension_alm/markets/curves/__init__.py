"""Economies whose curves are free of arbitrage: no asset beats cash unless the case says why.

Interest rates, and inflation, each follow a Gaussian model of one or two factors that is fitted
exactly to today's curve (Hull and White 1994; Brigo and Mercurio 2006, section 4.2).

`dynamics.py` lays out the state and sizes its shocks, and `model.py` prices on it. `economy.py`
makes an economy of that, with the rest from market assumptions (`assumed.py`) or from a fitted
history (`fitted.py`).
"""
