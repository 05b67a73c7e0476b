"""The estimators of Ito, Noda and Wada: ``method="fgls"``, "fgls-fitted", "ols" and "gls"."""
