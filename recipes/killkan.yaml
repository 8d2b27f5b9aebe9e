# Kichwa radio drama with Spanish words. Downloaded unless --root names a copy; see data/README.md.
format: 1
note: The vocabulary is closed, so it holds the dev and test words that training lacks.
prepare: killkan
languages:
  qu: {lexicon: lexicon_qu.txt}
  es: {lexicon: lexicon_es.txt, guest: true}
data: {train: train, dev: dev, test: test}
lm: {arpa: lm.arpa}
systems:
  mono:   {step: mono}
  tri:    {step: tree, from: mono, states: 1500, gaussians: 15000}
  global: {step: tree, from: mono, states: 1500, gaussians: 15000, tree: global}
  ipa:    {step: tree, from: mono, states: 1500, gaussians: 15000, share: ipa}
  semiauto_global:
    {step: tree, from: mono, states: 1500, gaussians: 15000, share: kl, clusters: ipa, tree: global, passes: 2}
  # The control for semiauto_global's second pass.
  tri_two_pass: {step: tree, from: mono, states: 1500, gaussians: 15000, passes: 2}
