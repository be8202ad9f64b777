"""Inputs that become typed tables: Python's objects, DataFrames, columnar files and documents."""
