"""Matching sensor states with a sleep diary.

After Biswas, Jayachandran, Shue and Yap, "Fast matching of sensor data with manual observations".
"""
