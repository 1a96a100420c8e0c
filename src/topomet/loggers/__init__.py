"""Short records at the plots themselves, which correct those plots' whole series.

`records` reads and checks them, `learning` finds each plot's correction, and `weather` applies it.
"""
