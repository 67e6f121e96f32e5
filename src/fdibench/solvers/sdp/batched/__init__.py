"""An interior-point method for many equal-sized blocks over few variables.

It follows the central path of the homogeneous self-dual embedding with Nesterov-Todd scaling
and Mehrotra's corrector. The blocks of one size are one array, so every step is a handful of
matrix products on BLAS, and the only factorisation is of the order of the variables.

Start in `engine`. `layout` sorts the blocks into the stacks of `cone`, which keep large matrix
unknowns `factored`; `path` steps, by `newton`, which picks one of the `factors`.
"""
