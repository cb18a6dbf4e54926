"""The one door. Each module is a method: its ``Settings``, its ``run`` and its ``METHOD``.

The toolbox, the studio and the API turn their input into settings, and a result into their own
output. Every check, default and warning lives here or below, so the three cannot disagree.
"""
