# Ma, Guan and Li's language weights on `zh-en-words`. Give the corpus with --root.
format: 2
note: Isolated words, chosen from a list of 400, in rooms unlike those of training.
languages:
  zh: {lexicon: lexicon_zh.txt, score_by: word}
  en: {lexicon: lexicon_en.txt, ipa: ipa_en.txt, guest: true}
spelling: {unspaced: [Han]}
data: {train: [train_zh, train_en], dev: dev, test: test}
lm: {words: words.txt}
features: {variance: true}  # the rooms differ from those of training
decode: {max_active: 800}
systems:
  # Each language is trained apart, as a tree and with tied mixtures.
  zh_mono: &mono {step: mono, minutes: {zh: 60, en: 0}, iterations: 12, target: zh, scored: false}
  en_mono: {<<: *mono, minutes: {zh: 0, en: 60}, target: en}
  zh_tri:  &tri {step: tree, from: zh_mono, states: 500, gaussians: 4000, iterations: 16, scored: false}
  en_tri:  {<<: *tri, from: en_mono}
  zh_tied: &tied {step: tie, from: zh_tri, per_phone: 64, iterations: 4, scored: false}
  en_tied: {<<: *tied, from: en_tri, scored: true}  # English alone, where no Mandarin word competes

  equal:               &equal {step: join, from: zh_tied, with: {en: en_tied}}
  own_silence:         {<<: *equal, silence: own}
  balanced:            {step: balance, from: equal, weight: dev}
  balanced_likelihood: {step: balance, from: equal, weight: likelihood}
  balanced_equivalent: {step: balance, from: equal, weight: equivalent}
  unequal:             {<<: *equal, from: zh_tri}
  unequal_balanced:    {step: balance, from: unequal, weight: dev}
