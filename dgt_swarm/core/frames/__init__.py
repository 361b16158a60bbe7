"""Frames: items go out in frames that fit the radio's size and budget.

**The promise.** An item arrives whole and as it was sent, from a robot of this swarm and problem,
or not at all. One that is longer than a frame goes in pieces, and those add up when it is sent
again unchanged. With a key, it also comes from a holder of the key, in this run, and once.
This layer does not know what an item means.
"""
