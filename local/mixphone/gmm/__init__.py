"""The GMM-HMM acoustic model, and its training by expectation-maximisation (EM)."""
