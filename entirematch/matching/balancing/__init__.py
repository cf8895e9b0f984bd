"""Meeting a balance target, starting from the optimal match without one. Internal.

`balanced` is the way in. `selection` keeps the design's ratios and chooses which units are matched.
`weights` chooses the controls' weights freely, and `by_weights` forms sets that carry them. Either
way the network solver pairs the chosen units. The tuned constants trade time against how near the
best choice a search comes; `target` checks the finished match.
"""
