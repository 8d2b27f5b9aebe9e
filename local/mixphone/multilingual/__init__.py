"""The methods of four papers on recognising several languages with one acoustic model.

Ma, Guan and Li   joined models and their `bias`; phonetically tied mixtures in `tying`
Harju et al.      shared symbols (SAMPR) in `units`; model and state `tying` (MT and ST)
Lin et al.        semi-automatic `units`; their global tree is in `gmm.trees`
Yeh and Lee       `merging` and recovering weak units, and the `boost` of a guest language

Throughout, `matrix` is the (frames, dimensions) features of the training speech, and `paths` is
that speech's alignment.
"""
