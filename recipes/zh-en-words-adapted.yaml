# `zh-en-words` with MLLR and MAP. Give the corpus with --root; see data/README.md.
format: 1
note: The set `adapt` holds the test words, so do not compare these figures with unadapted ones.
languages:
  zh: {lexicon: lexicon_zh.txt, score_by: word}
  en: {lexicon: lexicon_en.txt, ipa: ipa_en.txt, guest: true}
data: {train: [train_zh, train_en], adapt: adapt, dev: dev, test: test}
lm: {words: words.txt}
systems:
  mono: {step: mono}
  tri:  {step: tree, from: mono, states: 1500, gaussians: 15000}

  # Other speakers in the test rooms. `adapted_twice` has as many passes as `recovered`.
  adapted:       {step: adapt, to: set, from: tri}
  adapted_twice: {step: adapt, to: set, from: adapted}
  merged:        {step: merge, from: tri, set: adapt}
  recovered:     {step: recover, from: merged, set: adapt, prior: 10}

  # Each test speaker, adapted on half of the words and scored on the others.
  speaker:        {step: adapt, to: speaker, from: tri}
  merged_train:   {step: merge, from: tri}
  speaker_merged: {step: adapt, to: speaker, from: merged_train}
