# English letters and numbers. Downloaded unless --root names a copy; see data/README.md.
format: 1
prepare: an4
languages:
  en: {lexicon: an4.dic, ipa: ipa_en.txt}
data: {train: train, dev: dev, test: test}
lm: {arpa: an4.lm, keep: all}  # `trigram` keeps every n-gram of this public text
augment: {speed: [0.9, 1.1], noise: [20]}
systems:
  mono:   {step: mono}
  # With a hundred words, deep trees learn the training speakers: dev prefers a high `min_gain`.
  tri:    &tri {step: tree, from: mono, states: 1800, gaussians: 9000, min_gain: 600, smoothing: 50}
  global: {<<: *tri, tree: global}
  lda:       {<<: *tri, step: lda, from: tri}
  sat:       {<<: *tri, step: sat, from: lda}
  augmented: {<<: *tri, step: sat, from: lda, augmented: true}
  mmi:       {step: mmi, from: augmented}
  trigram:   {step: lm, from: mmi, order: 3}  # of the training text; an4.lm has only unigrams
