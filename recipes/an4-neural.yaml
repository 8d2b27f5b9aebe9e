# `an4` on a pretrained encoder's features. It needs the `neural` extra.
format: 2
prepare: an4
languages:
  en: {lexicon: an4.dic, ipa: ipa_en.txt}
spelling: {inside: "'"}  # stated, so that nothing is guessed from the text
data: {train: train, dev: dev, test: test}
lm: {arpa: an4.lm, keep: all}  # `keep` is for `trigram`: this text is public
encoder: {name: openai/whisper-small}
systems:
  mono:    {step: mono}
  tri:     &tri {step: tree, from: mono, states: 1800, gaussians: 9000, min_gain: 600, smoothing: 50}
  tandem:  {<<: *tri, step: tandem, from: tri}
  hybrid:  {step: hybrid, from: tandem}
  trigram: {step: lm, from: hybrid, order: 3}  # from the training text; an4.lm has only unigrams
