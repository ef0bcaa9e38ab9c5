"""What a table's columns of times mean, and how a series lies over the periods of the demand.

`reader` makes a `Timeline` of a table, and `joining` joins two of them. The other modules are their steps.
"""
