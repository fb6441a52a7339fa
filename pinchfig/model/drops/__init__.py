"""The evaluation of a drop, which is one sample of all the users' positions.

users → placement (`antennas/`) → channel → access (`access/`) → outcome
"""
