"""The way through a drop, which is one sample of all the users' places.

users (`scene/`) → placement (`antennas/`) → channel (`propagation/`) → access (`access/`) → outcome
"""
