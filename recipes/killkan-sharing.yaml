# Lin et al.'s phone sharing and Harju et al.'s model tying (MT) on `killkan`, where the same actors
# speak both languages.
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
features: {speech_only: false}  # the clips have few pauses; chosen on dev
decode: {beam: 180, word_beam: 80, lattice_beam: 70, max_active: 800}  # narrow, for speed
systems:
  mono: {step: mono, scored: false}

  # In `tri`, Spanish phones learn only from Spanish words. In the others they share Kichwa speech.
  tri:             &tri {step: tree, from: mono, states: 1000, gaussians: 6000, iterations: 16}
  ipa:             {<<: *tri, share: ipa}
  ipa_global:      {<<: *tri, share: ipa, tree: global}
  semiauto:        {<<: *tri, share: kl}
  semiauto_global: {<<: *tri, share: kl, tree: global}
  ipa_twice:       {<<: *tri, share: ipa, passes: 2}  # the tree is grown twice, as in the paper
  semiauto_twice:  {<<: *tri, share: kl, passes: 2}
  units:           {<<: *tri, share: kl, clusters: [ipa, 36], scored: false}  # tried on dev only

  # Monophones tied by IPA symbol, and tied by distance into as many units.
  sampr:     {step: cluster, from: mono, share: ipa}
  mt:        &mt {step: cluster, from: mono, clusters: ipa}
  mt_across: {<<: *mt, within_language: false}
