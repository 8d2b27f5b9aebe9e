# Kichwa radio drama with Spanish words. Downloaded unless --root names a copy; see data/README.md.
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
systems:
  mono: {step: mono}
  tri:  &tri {step: tree, from: mono, states: 1500, gaussians: 15000}

  # Harju et al. and Lin et al.; `tri_two_pass` is the control for the second pass.
  global:          {<<: *tri, tree: global}
  ipa:             {<<: *tri, share: ipa}
  semiauto_global: {<<: *tri, share: kl, tree: global, passes: 2}
  tri_two_pass:    {<<: *tri, passes: 2}

  # Yeh and Lee, and a control that only tunes one bonus for Spanish words.
  merged:    {step: merge, from: tri, level: state, share: [0.8, 1]}
  recovered: {step: recover, from: merged}
  full:      {step: boost, from: recovered, alpha: [0, 0.25, 0.5]}  # more costs Kichwa on dev
  bonus:     {step: balance, from: tri, per: word, weight: dev}

  lda: {<<: *tri, step: lda, from: ipa}
  sat: {<<: *tri, step: sat, from: lda}
