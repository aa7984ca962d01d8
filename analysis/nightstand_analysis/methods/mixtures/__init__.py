"""Activity as a mixture of a sleep and a wake distribution, and its weight through the day.

After Adamec, Domingues, Paiva and Sanches, "Statistical characterization of actigraphy data during
Sleep and Wakefulness States": p = alpha x p_sleep + (1 - alpha) x p_wake.
"""
