"""The method: robots that exchange messages with their neighbours find the optimum of all costs.

**The promise.** Each end of a link keeps an account, and once each has read the other's newest
message, either both accounts are open or their forces cancel. So a state of rest is the exact
optimum of the members' costs, whatever happened on the way.

Start with `update.py`, and then `account.py`. This layer knows nothing of frames, loss or relays.
"""
