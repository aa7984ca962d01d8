"""Sleep periods, daily features and their trends before a relapse.

After Novák, Albert and Španiel, "Analysis of actigraph parameters for relapse prediction in
bipolar disorder: a feasibility study".
"""
