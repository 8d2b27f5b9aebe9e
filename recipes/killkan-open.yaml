# `killkan` as a user would meet it: only the words and text of train are known.
format: 1
note: The vocabulary is open, so a third of the test words never occur in training.
prepare: killkan
languages:
  qu: {lexicon: lexicon_qu.txt}
  es: {lexicon: lexicon_es.txt, guest: true}
data: {train: train, dev: dev, test: test}
allow_leaks: true  # the frozen split as it is, with the few lines that episodes repeat
lm: {order: 3, vocabulary: text, keep: all}  # the text is public
features: {speech_only: false}  # the clips have few pauses, and dev prefers it
systems:
  mono:     {step: mono}
  ipa:      {step: tree, from: mono, states: 1500, gaussians: 15000, share: ipa}
  words:    {step: lda, from: ipa, states: 1500, gaussians: 15000}
  subwords: {step: lm, from: words, order: 4, pieces: 500}
