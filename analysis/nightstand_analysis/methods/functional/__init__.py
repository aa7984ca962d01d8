"""Functional data analysis of days: imputation, smoothing, positive curves and registration."""
