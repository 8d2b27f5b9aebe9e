"""Sharing phones between languages, after Harju et al., Lin et al., and Yeh and Lee."""
