# `an4` with a pretrained encoder. Needs the `neural` extra.
format: 1
prepare: an4
languages:
  en: {lexicon: an4.dic, ipa: ipa_en.txt}
data: {train: train, dev: dev, test: test}
lm: {arpa: an4.lm, keep: all}  # `trigram` keeps every n-gram of this public text
encoder: {name: openai/whisper-small}
systems:
  mono:    {step: mono}
  tri:     &tri {step: tree, from: mono, states: 1800, gaussians: 9000, min_gain: 600, smoothing: 50}
  tandem:  {<<: *tri, step: tandem, from: tri}
  hybrid:  {step: hybrid, from: tandem}
  trigram: {step: lm, from: hybrid, order: 3}  # of the training text; an4.lm has only unigrams
