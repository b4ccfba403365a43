"""Linked lists that may depend on each other. docs/lists.md says when to choose which method.

A set of lists is an integer whose bit j stands for list j. So is a cell of the table, and the table
is an array of 2^k counts whose first, the people on no list, is unknown and held as 0.
"""
