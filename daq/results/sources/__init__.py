"""Each kind of source, in a folder of its own. `kinds` lists them.

A kind is a `Method`, which says how its results are worked out, and a `SourceDay`, which does so.
"""
