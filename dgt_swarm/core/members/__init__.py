"""Members: who is in the group, whom to work with, what all should know, and whether all are still.

**The promise.** While mail gets through, both ends of a link come to the same view of it, and the
working links join all robots that can reach each other. Each robot comes to count exactly those as
members, and to hold the newest notices of each. A topic is called converged only when every member
has been still on it.

This layer knows nothing of costs or labels: a notice is bytes, and the method says what is still.
"""
