# English letters and numbers. Give the corpus with --root; see data/README.md.
format: 1
languages:
  en: {lexicon: an4.dic, ipa: ipa_en.txt}
data: {train: train, dev: dev, test: test}
lm: {arpa: an4.lm}
systems:
  mono:   {step: mono}
  tri:    {step: tree, from: mono, states: 1800, gaussians: 9000}
  global: {step: tree, from: mono, states: 1800, gaussians: 9000, tree: global}
