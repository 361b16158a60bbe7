"""Mail: newest-wins messages between any two robots, over a radio that loses and delays frames.

**The promise.** For each peer and topic, the reader gets the writer's newest message, and never an
older one after it, while any way leads between them, even a robot that meets one and later the
other. The writer learns which one was read. A topic's bulletin reaches every close peer that hears
its author, in the same way.

Acknowledgements, repeats and relays live here. This layer does not know what a message says.
"""
