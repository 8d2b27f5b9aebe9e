# English letters and numbers. Downloaded unless --root names a copy; see data/README.md.
format: 1
prepare: an4
languages:
  en: {lexicon: an4.dic, ipa: ipa_en.txt}
data: {train: train, dev: dev, test: test}
lm: {arpa: an4.lm}
systems:
  mono:   {step: mono}
  # With a hundred words, deep trees learn the training speakers: dev prefers a high `min_gain`.
  tri:    &tri {step: tree, from: mono, states: 1800, gaussians: 9000, min_gain: 600, smoothing: 50}
  global: {<<: *tri, tree: global}
