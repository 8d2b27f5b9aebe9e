# `killkan` with an open vocabulary: the language model knows only the training text.
format: 2
note: The vocabulary is open, so a third of the test words never occur in training.
prepare: killkan
languages:
  qu: {lexicon: lexicon_qu.txt}
  es: {lexicon: lexicon_es.txt, guest: true}
spelling: {inside: "'"}  # stated, so that nothing is guessed from the text
data: {train: train, dev: dev, test: test}
allow_leaks: true  # the split is fixed, and a few lines recur in several episodes
lm: {order: 3, vocabulary: text, keep: all}  # the text is public
features: {speech_only: false}  # the clips have few pauses; chosen on dev
systems:
  mono:     {step: mono}
  ipa:      {step: tree, from: mono, states: 1500, gaussians: 15000, share: ipa}
  words:    {step: lda, from: ipa, states: 1500, gaussians: 15000}
  subwords: {step: lm, from: words, order: 4, pieces: 500}
