# The whole chain on `killkan`: monophones, clustering, the global tree, merging, recovery, boost.
format: 1
note: The vocabulary is closed, so it holds the dev and test words that training lacks.
prepare: killkan
languages:
  qu: {lexicon: lexicon_qu.txt}
  es: {lexicon: lexicon_es.txt, guest: true}
data: {train: train, dev: dev, test: test}
allow_leaks: true  # the frozen split as it is, with the few lines that episodes repeat
lm: {arpa: lm.arpa}
features: {speech_only: false}  # the clips have few pauses, and dev prefers it
decode: {beam: 180, word_beam: 80, lattice_beam: 70, max_active: 800}  # narrow, to be quick
systems:
  mono: {step: mono, scored: false}
  # The chain's size and passes, with each language's own phones.
  control: &tri {step: tree, from: mono, states: 1000, gaussians: 6000, iterations: 22}

  semiauto_global: {<<: *tri, iterations: 16, share: kl, tree: global}
  merged:    {step: merge, from: semiauto_global, level: [state, gaussian]}
  recovered: {step: recover, from: merged}
  full:      {step: boost, from: recovered, alpha: [0, 0.25, 0.5, 1]}
