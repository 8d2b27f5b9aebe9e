# `killkan` with a pretrained encoder. Needs the `neural` extra.
format: 1
note: The vocabulary is closed, so it holds the dev and test words that training lacks.
prepare: killkan
languages:
  qu: {lexicon: lexicon_qu.txt}
  es: {lexicon: lexicon_es.txt, guest: true}
data: {train: train, dev: dev, test: test}
allow_leaks: true  # the frozen split as it is, with the few lines that episodes repeat
lm: {arpa: lm.arpa}
features: {speech_only: false}
encoder: {name: openai/whisper-small}
systems:
  mono:   {step: mono}
  tri:    {step: tree, from: mono, states: 1500, gaussians: 15000, share: ipa}
  tandem: {step: tandem, from: tri, states: 1500, gaussians: 15000}
  hybrid: {step: hybrid, from: tandem}
