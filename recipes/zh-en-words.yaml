# Mandarin and English, trained from separate corpora and tested on one mixed list of words.
# Give the corpus with --root; see data/README.md.
format: 2
note: Isolated words, chosen from a list of 400, in rooms unlike those of training.
languages:
  zh: {lexicon: lexicon_zh.txt, score_by: word}
  en: {lexicon: lexicon_en.txt, ipa: ipa_en.txt, guest: true}
spelling: {unspaced: [Han]}
data: {train: [train_zh, train_en], dev: dev, test: test}
lm: {words: words.txt}
systems:
  mono: {step: mono}
  tri:  &tri {step: tree, from: mono, states: 1500, gaussians: 15000}

  # The phone sharing of Harju et al. and Lin et al. `tri_two_pass` is the control for growing
  # the tree twice.
  global:          {<<: *tri, tree: global}
  ipa:             {<<: *tri, share: ipa}
  semiauto_global: {<<: *tri, share: kl, tree: global, passes: 2}
  tri_two_pass:    {<<: *tri, passes: 2}

  # Ma, Guan and Li's weights. Each language is trained apart, and has half the size of `tri`.
  zh_mono: {step: mono, minutes: {en: 0}, target: zh}
  en_mono: {step: mono, minutes: {zh: 0}, target: en}
  zh_tri:  {step: tree, from: zh_mono, states: 750, gaussians: 7500}
  en_tri:  {step: tree, from: en_mono, states: 750, gaussians: 7500}
  en_tied: {step: tie, from: en_tri}
  separate:            {step: join, from: zh_tri, with: {en: en_tri}, silence: own}
  balanced:            {step: balance, from: separate, weight: common}
  balanced_likelihood: {step: balance, from: separate, weight: likelihood}
  balanced_equivalent: {step: balance, from: separate, weight: equivalent}
  balanced_dev:        {step: balance, from: separate, weight: dev}
  unequal:             {step: join, from: zh_tri, with: {en: en_tied}, silence: own}
  unequal_balanced:    {step: balance, from: unequal}
  one_silence:          {step: join, from: zh_tri, with: {en: en_tri}, silence: shared}
  one_silence_balanced: {step: balance, from: one_silence}

  lda: {<<: *tri, step: lda, from: ipa}
  sat: {<<: *tri, step: sat, from: ipa, rounds: 2, prior: 50}
