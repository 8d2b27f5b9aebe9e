# Mandarin and English, trained from separate corpora and tested on one mixed list of words.
# Give the corpus with --root; see data/README.md.
format: 1
note: Isolated words, chosen from a list of 400, in rooms unlike those of training.
languages:
  zh: {lexicon: lexicon_zh.txt, score_by: word}
  en: {lexicon: lexicon_en.txt, ipa: ipa_en.txt, guest: true}
data: {train: [train_zh, train_en], dev: dev, test: test}
lm: {words: words.txt}
systems:
  mono:   {step: mono}
  tri:    {step: tree, from: mono, states: 1500, gaussians: 15000}
  global: {step: tree, from: mono, states: 1500, gaussians: 15000, tree: global}
  ipa:    {step: tree, from: mono, states: 1500, gaussians: 15000, share: ipa}
  semiauto_global:
    {step: tree, from: mono, states: 1500, gaussians: 15000, share: kl, clusters: ipa, tree: global, passes: 2}
  # The control for semiauto_global's second pass.
  tri_two_pass: {step: tree, from: mono, states: 1500, gaussians: 15000, passes: 2}
