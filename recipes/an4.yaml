# Spoken English letters and numbers. The corpus is downloaded unless --root names a copy.
format: 2
prepare: an4
languages:
  en: {lexicon: an4.dic, ipa: ipa_en.txt}
spelling: {inside: "'"}  # stated, so that nothing is guessed from the text
data: {train: train, dev: dev, test: test}
lm: {arpa: an4.lm, keep: all}  # `keep` is for `trigram`: this text is public
augment: {speed: [0.9, 1.1], noise: [20]}
systems:
  mono:   {step: mono}
  # With only a hundred words, a deep tree overfits the training speakers, so `min_gain` is high.
  tri:    &tri {step: tree, from: mono, states: 1800, gaussians: 9000, min_gain: 600, smoothing: 50}
  global: {<<: *tri, tree: global}
  lda:       {<<: *tri, step: lda, from: tri}
  sat:       {<<: *tri, step: sat, from: lda}
  augmented: {<<: *tri, step: sat, from: lda, augmented: true}
  mmi:       {step: mmi, from: augmented}
  trigram:   {step: lm, from: mmi, order: 3}  # from the training text; an4.lm has only unigrams
