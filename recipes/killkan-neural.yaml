# `killkan` on a pretrained encoder's features. It needs the `neural` extra.
format: 2
note: The vocabulary is closed, so it holds the dev and test words that training lacks.
prepare: killkan
languages:
  qu: {lexicon: lexicon_qu.txt}
  es: {lexicon: lexicon_es.txt, guest: true}
spelling: {inside: "'"}  # stated, so that nothing is guessed from the text
data: {train: train, dev: dev, test: test}
allow_leaks: true  # the split is fixed, and a few lines recur in several episodes
lm: {arpa: lm.arpa}
features: {speech_only: false}
encoder: {name: openai/whisper-small}
systems:
  mono:   {step: mono}
  tri:    {step: tree, from: mono, states: 1500, gaussians: 15000, share: ipa}
  tandem: {step: tandem, from: tri, states: 1500, gaussians: 15000}
  hybrid: {step: hybrid, from: tandem}
