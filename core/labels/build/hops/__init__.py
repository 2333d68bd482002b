"""The pruned search in hops. Read `plain` first: all else here gives the same labels, faster.

`labeler` starts with `sweep`, and hands over to `pruned_bfs`. Their words, beyond the papers':

    root     the hub that a search starts from
    side     forward or backward labels; an undirected graph has one
    lane     a root's place in a vector, since a batch of roots is searched at once (`lanes`)
    plane    one bit of every lane's distance, kept together in a set of roots (`root_sets`)
    team     the threads that share a batch, and meet at a `barrier`; each is a member
    stripe   a run of nodes whose labels one member alone writes (`stripes`)
    stem     a leaf's one neighbour. The leaf's label is the stem's, one hop further.
"""
