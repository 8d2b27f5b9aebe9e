# Yeh and Lee's methods after adaptation, on `zh-en-words`. Give the corpus with --root.
format: 2
note: The set `adapt` holds the test words, so do not compare these figures with unadapted ones.
languages:
  zh: {lexicon: lexicon_zh.txt, score_by: word}
  en: {lexicon: lexicon_en.txt, ipa: ipa_en.txt, guest: true}
spelling: {unspaced: [Han]}
data: {train: [train_zh, train_en], adapt: adapt, dev: dev, test: test}
lm: {words: words.txt}
features: {variance: true}  # the rooms differ from those of training
decode: {max_active: 800}
systems:
  mono: {step: mono, minutes: {zh: 45, en: 45}, per_state: 8, iterations: 12, scored: false}
  tri:  {step: tree, from: mono, states: 800, gaussians: 5000, iterations: 16}

  # These adapt by MLLR and MAP to other speakers in the test rooms. `merged_twice` is the control
  # for recovery.
  adapted:       {step: adapt, to: set, from: tri}
  adapted_twice: {step: adapt, to: set, from: adapted}
  merged:        {step: merge, from: tri, set: adapt}
  merged_twice:  {step: adapt, to: set, from: merged}
  recovered:     {step: recover, from: merged, set: adapt, prior: 10}
  boosted:       {step: boost, from: adapted, set: adapt, alpha: [0, 0.25, 0.5, 1]}
  distances:     {step: merge, from: tri, set: adapt, adapt_first: [true, false], scored: false}

  # These adapt to each test speaker on half of the words, and are scored on the other half.
  speaker:        {step: adapt, to: speaker, from: tri}
  merged_train:   {step: merge, from: tri, scored: false}
  speaker_merged: {step: adapt, to: speaker, from: merged_train}
