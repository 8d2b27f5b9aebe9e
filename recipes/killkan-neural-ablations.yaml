# Yeh and Lee's methods on `killkan-neural`. It needs the `neural` extra.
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
  tandem: &tandem {step: tandem, from: tri, states: 1500, gaussians: 15000}
  hybrid: {step: hybrid, from: tandem}
  boost_hybrid: {step: boost, from: hybrid, posterior: hybrid, alpha: [0.25, 1]}

  # Merging starts from each language's own phones. Merging and recovery add 6 passes of EM to
  # the 16 of `tandem`, so the control makes 22.
  tri_apart: {step: tree, from: mono, states: 1500, gaussians: 15000}
  apart:     {<<: *tandem, from: tri_apart}
  control:   {<<: *tandem, from: tri_apart, iterations: 22}
  merged:    {step: merge, from: apart, level: state, share: 0.8}
  recovered: {step: recover, from: merged}
  full:      {step: boost, from: recovered, alpha: [0.25, 1]}
